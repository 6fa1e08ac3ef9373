// Patches node:dns and node:dns/promises, so that every user of them in this thread validates.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import { anObject } from '../api/checks.js';
import { attempt, badOption } from '../errors.js';
import { parseServer } from '../transport/server-address.js';
import { NODE_SERVERS, type NodeServers, setByProgram } from '../transport/system-servers.js';
import {
  type Operation,
  lookupOperation,
  lookupServiceOperation,
  resolveOperation,
  reverseOperation,
} from './operations.js';
import { type DnsResolverOptions, checkOneOf, checkServers, checkType } from './options.js';
import { checkLocalAddress } from './query.js';
import { type Timeouts, type Validator, validatorsFor } from './validators.js';

type Method = (this: object, ...args: unknown[]) => unknown;
type Methods = Record<string, Method>;
type ValidatorOf = (resolver: object) => Validator;

/** Wraps an operation as a function with a promise or with a callback. `original` is Node's. */
type Style = (operation: Operation, original: Method, validatorOf: ValidatorOf) => Method;

const withPromise: Style = (operation, original, validatorOf) =>
  function (...args) {
    const byNode = (): Promise<unknown> => original.apply(this, args) as Promise<unknown>;
    return operation(validatorOf(this).context(), args, byNode);
  };

/** The arguments that follow the error in a callback. */
function callbackValues(operation: Operation, result: unknown): unknown[] {
  const fields = result as Record<string, unknown>;
  if (operation === lookupServiceOperation) return [fields.hostname, fields.service];
  const isOneAddress = operation === lookupOperation && !Array.isArray(result);
  return isOneAddress ? [fields.address, fields.family] : [result];
}

const withCallback: Style = (operation, original, validatorOf) => {
  const promised = withPromise(operation, promisify(original) as Method, validatorOf);
  function method(this: object, ...args: unknown[]): unknown {
    // Sockets look up their own literal addresses, and rely on the tick in which Node answers.
    const [first] = args;
    if (operation === lookupOperation && (!first || (typeof first === 'string' && isIP(first))))
      return original.apply(this, args);
    const place = args.findIndex((arg, i) => i > 0 && typeof arg === 'function');
    const callback = args[place] as () => void;
    checkType(callback, 'function', 'the callback');
    // Call back outside the promise, so that an exception in the callback is not a rejection.
    (promised.apply(this, args.slice(0, place)) as Promise<unknown>).then(
      (result) => process.nextTick(callback, null, ...callbackValues(operation, result)),
      (error: unknown) => process.nextTick(callback, error),
    );
    return {};
  }
  // Their callbacks get two values, of which `promisify` would keep only the first.
  if (operation !== lookupOperation && operation !== lookupServiceOperation) return method;
  return Object.defineProperty(method, promisify.custom, {
    value: async (...args: unknown[]) => promised.apply(dns, args),
  });
};

/** The operation of each method that sends a query, among those that this version of Node has. */
function queryOperations(): Map<string, Operation> {
  const operations = new Map([['reverse', reverseOperation]]);
  const byType = new Map<unknown, Operation>();
  for (const name of Object.getOwnPropertyNames(dns.Resolver.prototype)) {
    const suffix = /^resolve(.+)/.exec(name)?.[1];
    if (!suffix) continue;
    const mnemonic = { 4: 'A', 6: 'AAAA' }[suffix] ?? suffix.toUpperCase();
    const operation = resolveOperation(mnemonic);
    operations.set(name, operation);
    byType.set(mnemonic, operation);
  }
  return operations.set('resolve', (context, [hostname, rrtype = 'A'], byNode) => {
    checkType(rrtype, 'string', 'rrtype');
    checkOneOf(rrtype, [...byType.keys()], 'rrtype');
    return (byType.get(rrtype) as Operation)(context, [hostname], byNode);
  });
}

/** The servers that Node's resolver can ask, as it writes them. */
function plainServers(servers: readonly string[]): string[] {
  return servers.flatMap((text) => {
    const server = attempt(() => parseServer(text));
    if (server instanceof Error || !['udp', 'tcp'].includes(server.scheme)) return [];
    return `${server.host.includes(':') ? `[${server.host}]` : server.host}:${server.port}`;
  });
}

/** The methods for the prototype of one of Node's two `Resolver` classes. */
function resolverMethods(prototype: Methods, style: Style, validatorOf: ValidatorOf): Methods {
  const { setServers, cancel } = prototype;
  const methods: Methods = {
    getServers() {
      return validatorOf(this).getServers();
    },
    setServers(given) {
      const servers = given as string[];
      checkServers(servers);
      const plain = plainServers(servers);
      if (plain.length > 0) setServers.call(this, plain);
      validatorOf(this).setServers(servers);
    },
    cancel() {
      validatorOf(this).cancel();
      cancel.call(this);
    },
    setLocalAddress: checkLocalAddress as Method,
  };
  for (const [name, operation] of queryOperations())
    methods[name] = style(operation, prototype[name], validatorOf);
  return methods;
}

/** Sets properties, and gives a function that puts back what was there. */
function patch(target: object, values: object): () => void {
  const before = Reflect.ownKeys(values).map(
    (key) => [key, Object.getOwnPropertyDescriptor(target, key)] as const,
  );
  Object.assign(target, values);
  return () => {
    for (const [key, descriptor] of before) {
      if (descriptor) Object.defineProperty(target, key, descriptor);
      else Reflect.deleteProperty(target, key);
    }
  };
}

function checkCanInstall(options: unknown): void {
  if (!anObject[0](options)) throw badOption('the options must be an object');
  if (process.versions.bun ?? process.versions.deno)
    throw badOption('install needs Node: here, sockets and fetch do not go through node:dns');
  if (NODE_SERVERS in dns)
    throw badOption('node:dns validates already, by install or by realmproof/register');
}

/**
 * Makes `node:dns` and `node:dns/promises` validate in this thread, and so `net`, `http` and `fetch`.
 * Gives a function that undoes it.
 *
 * **Not every name is validated.** Unless `requireSecure` is set, Node's own resolver gets single
 * labels, private suffixes such as `.internal`, names whose TLD is proven absent, and `insecureZones`.
 * @throws `bad-option` or `bad-anchors`, as a `RealmproofError`. Nothing is patched then.
 * @example const uninstall = install({ servers: ['tls://192.0.2.53#dns.example'] });
 */
export function install(options: DnsResolverOptions = {}): () => void {
  checkCanInstall(options);
  const createValidator = validatorsFor({
    ...options,
    nodeErrorCodes: options.nodeErrorCodes ?? true,
    // The patched `lookup` would need a server in order to find the server.
    lookup: options.lookup ?? (dns.lookup as DnsResolverOptions['lookup']),
  });
  const { Resolver: NodeResolver, setServers: setNodeServers } = dns;
  const { getServers: getNodeServers } = NodeResolver.prototype as unknown as Methods;
  const nodeServersOf = (resolver: object): string[] => getNodeServers.call(resolver) as string[];
  const ofSystem = (): string[] => nodeServersOf(new NodeResolver());

  const validators = new WeakMap<object, Validator>();
  function validatorOf(resolver: object): Validator {
    let validator = validators.get(resolver);
    if (validator) return validator;
    // This resolver was not made by the patched class, and may have been given servers before.
    validator = createValidator();
    const servers = nodeServersOf(resolver);
    if (servers.length > 0 && servers.join() !== ofSystem().join()) validator.setServers(servers);
    validators.set(resolver, validator);
    return validator;
  }

  const forLookup = createValidator();
  const forModule = createValidator();
  const earlier = setByProgram();
  if (earlier?.length && !options.servers && !options.transport) forModule.setServers(earlier);
  const callbackResolver = new NodeResolver();
  const promiseResolver = new dns.promises.Resolver();
  if (earlier) for (const each of [callbackResolver, promiseResolver]) each.setServers(earlier);

  let programSetServers = false;
  const serversAtStart = dns.getServers();
  const nodeServers: NodeServers = {
    ofSystem,
    ofModule: () => (programSetServers ? nodeServersOf(callbackResolver) : serversAtStart),
  };

  /** The module's functions are the methods of one resolver, as in Node. */
  function patchModule(module: object, resolver: object, style: Style): (() => void)[] {
    const { lookup, lookupService, Resolver } = module as Methods;
    const prototype = Resolver.prototype as Methods;
    const methods = resolverMethods(prototype, style, validatorOf);
    validators.set(resolver, forModule);
    const functions: Record<string, unknown> = {
      lookup: style(lookupOperation, lookup, () => forLookup),
      lookupService: style(lookupServiceOperation, lookupService, () => forLookup),
      setServers(servers: string[]): void {
        for (const each of [callbackResolver, promiseResolver])
          methods.setServers.call(each, servers);
        programSetServers = true;
      },
      // It stays the same class, so `instanceof` and earlier subclasses hold. Only here are its options seen.
      Resolver: new Proxy(Resolver, {
        construct(target, args: [Timeouts?], newTarget): object {
          const made = Reflect.construct(target, args, newTarget) as object;
          validators.set(made, createValidator(args[0] ?? undefined));
          return made;
        },
      }),
    };
    for (const name of ['getServers', ...queryOperations().keys()])
      functions[name] = methods[name].bind(resolver);
    return [patch(prototype, methods), patch(module, functions)];
  }

  const undos = [
    patch(dns, { [NODE_SERVERS]: nodeServers }),
    ...patchModule(dns, callbackResolver, withCallback),
    ...patchModule(dns.promises, promiseResolver, withPromise),
  ];
  syncBuiltinESMExports();

  return () => {
    if (undos.length === 0) return;
    for (const undo of undos.splice(0)) undo();
    if (programSetServers) setNodeServers(nodeServersOf(callbackResolver));
    syncBuiltinESMExports();
  };
}

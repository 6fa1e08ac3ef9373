// Puts the wrappers in the place of the functions and methods of node:dns and node:dns/promises.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { attempt } from '../errors.js';
import { parseServer } from '../transport/server-address.js';
import { NODE_SERVERS, type NodeServers, setByProgram } from '../transport/system-servers.js';
import { Client, type Setup, type Timeouts } from './client.js';
import {
  type Operation,
  lookupOperation,
  lookupServiceOperation,
  resolveAmong,
  resolveOperation,
  reverseOperation,
} from './operations.js';
import { checkServers } from './options.js';
import { checkLocalAddress } from './query.js';
import { Reporter } from './report.js';
import { ENFORCING, type DnsMethod, type Wrappers, reporting } from './wrappers.js';

type Methods = Record<string, DnsMethod>;
type Style = keyof Wrappers;
type NodeResolver = Pick<dns.Resolver, 'setServers'>;

/** The operation of each method that sends a query, among those that this version of Node has. */
function queryOperations(): Map<string, Operation> {
  const operations = new Map([['reverse', reverseOperation]]);
  const types: string[] = [];
  for (const name of Object.getOwnPropertyNames(dns.Resolver.prototype)) {
    const suffix = /^resolve(.+)/.exec(name)?.[1];
    if (!suffix) continue;
    const type = { 4: 'A', 6: 'AAAA' }[suffix] ?? suffix.toUpperCase();
    types.push(type);
    operations.set(name, resolveOperation(type));
  }
  return operations.set('resolve', resolveAmong(types));
}

/** The servers that Node's resolver can ask, as it writes them. */
function plainServers(servers: readonly string[]): string[] {
  return servers.flatMap((text) => {
    const server = attempt(() => parseServer(text));
    if (server instanceof Error || !['udp', 'tcp'].includes(server.scheme)) return [];
    return `${server.host.includes(':') ? `[${server.host}]` : server.host}:${server.port}`;
  });
}

export class Patch {
  private readonly undos: (() => void)[] = [];
  /** Present in the mode `report`. */
  private readonly reporter: Reporter | undefined;
  private readonly wrappers: Wrappers;
  private readonly clients = new WeakMap<object, Client>();
  /** As in Node, `dns.setServers` moves the module's functions, but neither `lookup` nor a new `Resolver`. */
  private readonly forLookup: Client;
  /** Node's own resolvers behind the module's functions. */
  private moduleResolvers: Record<Style, NodeResolver>;
  private hasProgramSetServers = false;
  private readonly node = {
    Resolver: dns.Resolver,
    PromiseResolver: dns.promises.Resolver,
    setServers: dns.setServers,
    getServers: (dns.Resolver.prototype as unknown as Methods).getServers,
  };

  constructor(
    private readonly setup: Setup,
    isReporting: boolean,
  ) {
    this.reporter = isReporting ? new Reporter() : undefined;
    this.wrappers = this.reporter ? reporting(this.reporter) : ENFORCING;
    this.forLookup = new Client(setup);
    const forModule = new Client(setup);
    // This refuses bad options, before anything is patched.
    this.forLookup.context();
    const earlier = setByProgram();
    if (earlier?.length && !setup.own.servers && !setup.own.transport)
      forModule.setServers(earlier);
    this.moduleResolvers = this.newModuleResolvers(forModule);
    if (earlier)
      for (const resolver of Object.values(this.moduleResolvers)) resolver.setServers(earlier);
  }

  apply(): void {
    const serversAtStart = dns.getServers();
    const nodeServers: NodeServers = {
      ofSystem: () => this.nodeServersOf(new this.node.Resolver()),
      ofModule: () =>
        this.hasProgramSetServers
          ? this.nodeServersOf(this.moduleResolvers.withCallback)
          : serversAtStart,
    };
    this.assign(dns, { [NODE_SERVERS]: nodeServers });
    this.patchModule(dns, 'withCallback');
    this.patchModule(dns.promises, 'withPromise');
    syncBuiltinESMExports();
  }

  undo(): void {
    if (this.undos.length === 0) return;
    for (const undo of this.undos.splice(0)) undo();
    if (this.hasProgramSetServers)
      this.node.setServers(this.nodeServersOf(this.moduleResolvers.withCallback));
    syncBuiltinESMExports();
  }

  /** Sets properties, and notes how to put back what was there. */
  private assign(target: object, values: object): void {
    for (const key of Reflect.ownKeys(values)) {
      const before = Object.getOwnPropertyDescriptor(target, key);
      this.undos.push(() =>
        before ? Object.defineProperty(target, key, before) : Reflect.deleteProperty(target, key),
      );
    }
    Object.assign(target, values);
  }

  private nodeServersOf(resolver: object): string[] {
    return this.node.getServers.call(resolver) as string[];
  }

  private newModuleResolvers(client: Client): Record<Style, NodeResolver> {
    const resolvers = {
      withCallback: new this.node.Resolver(),
      withPromise: new this.node.PromiseResolver(),
    };
    for (const resolver of Object.values(resolvers)) this.clients.set(resolver, client);
    return resolvers;
  }

  private clientOf(resolver: object): Client {
    const known = this.clients.get(resolver);
    if (known) return known;
    // This resolver was not made by the patched class, and may have been given servers before.
    const client = new Client(this.setup);
    const servers = this.nodeServersOf(resolver);
    if (
      servers.length > 0 &&
      servers.join() !== this.nodeServersOf(new this.node.Resolver()).join()
    )
      client.setServers(servers);
    this.clients.set(resolver, client);
    return client;
  }

  /** The methods that send no query. In the mode `report` they stay Node's, and the client only follows. */
  private settingMethods({ setServers, cancel, setLocalAddress }: Methods): Methods {
    const clientOf = (resolver: object): Client => this.clientOf(resolver);
    const nodeServersOf = (resolver: object): string[] => this.nodeServersOf(resolver);
    const cancelBoth: DnsMethod = function () {
      clientOf(this).cancel();
      cancel.call(this);
    };
    const { reporter } = this;
    if (reporter)
      return {
        cancel: cancelBoth,
        setServers(servers) {
          setServers.call(this, servers);
          reporter.observeSetting('setServers', () =>
            clientOf(this).setServers(plainServers(nodeServersOf(this))),
          );
        },
        setLocalAddress(...addresses) {
          setLocalAddress.apply(this, addresses);
          reporter.observeSetting('setLocalAddress', () =>
            checkLocalAddress(...(addresses as string[])),
          );
        },
      };
    return {
      cancel: cancelBoth,
      setLocalAddress: checkLocalAddress as DnsMethod,
      getServers() {
        return clientOf(this).getServers();
      },
      setServers(given) {
        const servers = given as string[];
        checkServers(servers);
        const plain = plainServers(servers);
        if (plain.length > 0) setServers.call(this, plain);
        clientOf(this).setServers(servers);
      },
    };
  }

  /** The module's functions are the methods of one resolver, as in Node. */
  private patchModule(module: object, style: Style): void {
    const { lookup, lookupService, Resolver } = module as Methods;
    const prototype = Resolver.prototype as Methods;
    const wrap = this.wrappers[style];
    const methods = this.settingMethods(prototype);
    for (const [name, operation] of queryOperations())
      methods[name] = wrap({
        operation,
        original: prototype[name],
        clientOf: (one) => this.clientOf(one),
      });

    const clientOf = (): Client => this.forLookup;
    const functions: Record<string, unknown> = {
      lookup: wrap({ operation: lookupOperation, original: lookup, clientOf }),
      lookupService: wrap({ operation: lookupServiceOperation, original: lookupService, clientOf }),
      // Node's resolvers take no new servers while they have open queries.
      setServers: (servers: string[]): void => {
        const resolvers = this.newModuleResolvers(new Client(this.setup));
        for (const resolver of Object.values(resolvers)) methods.setServers.call(resolver, servers);
        // In Node, the `setServers` of node:dns/promises leaves the functions with callbacks alone.
        const { withCallback } =
          this.reporter && style === 'withPromise' ? this.moduleResolvers : resolvers;
        this.moduleResolvers = { ...resolvers, withCallback };
        this.hasProgramSetServers = true;
      },
      // It stays the same class, so `instanceof` and earlier subclasses hold. Only here are its options seen.
      Resolver: new Proxy(Resolver, {
        construct: (target, args: [Timeouts?], newTarget): object => {
          const made = Reflect.construct(target, args, newTarget) as object;
          this.clients.set(made, new Client(this.setup, args[0] ?? undefined));
          return made;
        },
      }),
    };
    for (const name of ['getServers', ...queryOperations().keys()]) {
      const method = methods[name] ?? prototype[name];
      functions[name] = (...args: unknown[]): unknown =>
        method.apply(this.moduleResolvers[style], args);
    }
    this.assign(prototype, methods);
    this.assign(module, functions);
  }
}

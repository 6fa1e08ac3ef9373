// Wraps a function of node:dns, with a promise or with a callback, in each of the two modes.
import { isIP } from 'node:net';
import type { Client } from './client.js';
import { HAND_OVER, type Trace, enforce } from './enforce.js';
import {
  type Operation,
  type Request,
  lookupOperation,
  lookupServiceOperation,
} from './operations.js';
import { checkType } from './options.js';
import { type CallEnding, type Reporter, lookupChannel, publish } from './report.js';

export type DnsMethod = (this: object, ...args: unknown[]) => unknown;
type Callback = (error: unknown, ...values: unknown[]) => void;

/** One function of node:dns. `original` is Node's. */
export interface Wrapped {
  operation: Operation;
  original: DnsMethod;
  clientOf: (resolver: object) => Client;
}

export interface Wrappers {
  withPromise: (wrapped: Wrapped) => DnsMethod;
  withCallback: (wrapped: Wrapped) => DnsMethod;
}

/** Taken now, since a test may fake them later. */
const now = performance.now.bind(performance);
const later = setImmediate;

/** Sockets look up their own literal addresses, and rely on the tick in which Node answers. */
function needsNoDns(operation: Operation, [first]: unknown[]): boolean {
  return (
    operation === lookupOperation && (!first || (typeof first === 'string' && isIP(first) > 0))
  );
}

/** Node reads a call's options at once, so a program may change the object afterwards. */
function asTheyAre(args: unknown[]): unknown[] {
  const [first, second] = args;
  if (typeof second !== 'object' || !second) return args;
  const { family, hints, all, verbatim, order, ttl } = second as Record<string, unknown>;
  return [first, { family, hints, all, verbatim, order, ttl }];
}

function placeOfCallback(args: unknown[]): number {
  return args.findIndex((arg, i) => i > 0 && typeof arg === 'function');
}

/** A symbol on Node's function tells `promisify` the names of the callback's values. */
function withSymbolsOf(original: DnsMethod, method: DnsMethod): DnsMethod {
  for (const symbol of Object.getOwnPropertySymbols(original))
    Object.defineProperty(method, symbol, { value: Reflect.get(original, symbol) });
  return method;
}

/** The arguments that follow the error in a callback. */
function callbackValues(operation: Operation, result: unknown): unknown[] {
  const fields = result as Record<string, unknown>;
  if (operation === lookupServiceOperation) return [fields.hostname, fields.service];
  const isOneAddress = operation === lookupOperation && !Array.isArray(result);
  return isOneAddress ? [fields.address, fields.family] : [result];
}

async function answer<T>(
  client: Client,
  request: Request,
  shaped: (result: unknown) => T,
  byNode: () => Promise<T>,
): Promise<T> {
  const startedAt = now();
  const trace: Trace = { answeredBy: 'realmproof' };
  let error: unknown;
  try {
    const result = await enforce(client.context(), request, trace);
    return result === HAND_OVER ? await byNode() : shaped(result);
  } catch (thrown) {
    error = thrown;
    throw thrown;
  } finally {
    if (lookupChannel.hasSubscribers)
      publish(request, trace, { error, durationMs: now() - startedAt });
  }
}

export const ENFORCING: Wrappers = {
  withPromise: ({ operation, original, clientOf }) =>
    function (...given) {
      const args = asTheyAre(given);
      const byNode = (): Promise<unknown> => original.apply(this, args) as Promise<unknown>;
      if (needsNoDns(operation, args)) return byNode();
      return answer(clientOf(this), operation(args), (result) => result, byNode);
    },

  withCallback: ({ operation, original, clientOf }) =>
    withSymbolsOf(original, function (...all) {
      if (needsNoDns(operation, all)) return original.apply(this, all);
      const place = placeOfCallback(all);
      const [args, callback] = [asTheyAre(all.slice(0, place)), all[place] as Callback];
      checkType(callback, 'function', 'the callback');
      const request = operation(args);
      if (request.error) throw request.error;
      const byNode = (): Promise<unknown[]> =>
        new Promise((resolve, reject) => {
          const done: Callback = (error, ...values) => (error ? reject(error) : resolve(values));
          original.call(this, ...args, done);
        });
      // Call back outside the promise, so that an exception in the callback is not a rejection.
      answer(clientOf(this), request, (result) => callbackValues(operation, result), byNode).then(
        (values) => process.nextTick(callback, null, ...values),
        (error: unknown) => process.nextTick(callback, error),
      );
      return {};
    }),
};

/** The program gets Node's own answers. Validation starts after Node's call, so that it does not hold that up. */
export function reporting(reporter: Reporter): Wrappers {
  /** Gives the function to call when Node's call has ended, and the one to call once it has started. */
  function watch(
    { operation, clientOf }: Wrapped,
    resolver: object,
    args: unknown[],
  ): [Callback, () => void] {
    const startedAt = now();
    let end: Callback = () => undefined;
    const byNode = new Promise<CallEnding>((resolve) => {
      end = (error, result) => resolve({ error, result, durationMs: now() - startedAt });
    });
    const observe = async (): Promise<void> =>
      reporter.observe(clientOf(resolver).context(), operation(args), byNode);
    // Nothing that goes wrong beside the program's call may stop the program.
    const warn = (error: unknown): void => process.emitWarning(error as Error);
    return [end, () => void later(() => void observe().catch(warn))];
  }

  return {
    withPromise: (wrapped) =>
      function (...args) {
        if (needsNoDns(wrapped.operation, args)) return wrapped.original.apply(this, args);
        const [end, start] = watch(wrapped, this, asTheyAre(args));
        const promise = wrapped.original.apply(this, args) as Promise<unknown>;
        start();
        return promise.then(
          (result) => (end(null, result), result),
          (error: unknown) => {
            end(error);
            throw error;
          },
        );
      },

    withCallback: (wrapped) =>
      withSymbolsOf(wrapped.original, function (...all) {
        const place = placeOfCallback(all);
        if (place < 0 || needsNoDns(wrapped.operation, all))
          return wrapped.original.apply(this, all);
        const [end, start] = watch(wrapped, this, asTheyAre(all.slice(0, place)));
        function callback(this: unknown, ...values: Parameters<Callback>): void {
          end(...values);
          (all[place] as Callback).apply(this, values);
        }
        const returned = wrapped.original.apply(this, all.with(place, callback));
        start();
        return returned;
      }),
  };
}

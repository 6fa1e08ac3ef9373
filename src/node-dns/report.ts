// Tells of each lookup on the diagnostics channel, and in the mode `report` of what `enforce` would refuse.
import { Console } from 'node:console';
import { channel } from 'node:diagnostics_channel';
import { isIP } from 'node:net';
import { printable } from '../errors.js';
import type { Reason } from '../reason.js';
import { scopeOf } from '../resolver/root/hints.js';
import { ipv4FromText, ipv6FromText } from '../wire/text/names.js';
import { type Trace, enforce } from './enforce.js';
import type { Request } from './operations.js';
import { type QueryContext, codeOf } from './query.js';

/** A message on the channel `realmproof:lookup`. */
export interface LookupEvent extends Trace {
  name: string;
  /** A mnemonic, or `A+AAAA` for a `lookup` of both families. */
  type: string;
  /** The code of the error that the program got, if it got one. */
  code?: string;
  /** In the mode `report`: the code with which `enforce` would have failed a name that Node found. */
  wouldFail?: string;
  /** How long the program waited. */
  durationMs: number;
}

/** How a call ended for the program. */
export interface CallEnding {
  result?: unknown;
  error?: unknown;
  durationMs: number;
}

export const lookupChannel = channel('realmproof:lookup');

export function publish(
  { name, type }: Request,
  trace: Trace,
  ending: CallEnding,
  wouldFail?: string,
): void {
  if (!lookupChannel.hasSubscribers) return;
  const { status, reason, answeredBy } = trace;
  const { error, durationMs } = ending;
  const event: LookupEvent = {
    name,
    type,
    status,
    reason,
    answeredBy,
    code: codeOf(error),
    wouldFail,
    durationMs,
  };
  lookupChannel.publish(event);
}

/** So many names with their causes are remembered. One that has dropped out is written again. */
const MAX_REPORTED = 10_000;

function isEmpty(result: unknown): boolean {
  return Array.isArray(result) && result.length === 0;
}

/** The addresses in the result of `lookup`, `resolve4` or `resolve6`. */
function addressesIn(result: unknown): string[] {
  return [result]
    .flat()
    .map((item) => (item as { address?: unknown } | undefined)?.address ?? item)
    .filter((item): item is string => typeof item === 'string' && isIP(item) > 0);
}

/** Public addresses differ from one query to the next. A private one that the proof lacks shows split-horizon DNS. */
function privateAddressLost(byNode: unknown, proven: unknown): string | undefined {
  const isPrivate = (address: string): boolean =>
    scopeOf(isIP(address) === 4 ? ipv4FromText(address) : ipv6FromText(address.split('%')[0])) ===
    'local';
  const ours = addressesIn(proven);
  return ours.length > 0 && !ours.some(isPrivate) ? addressesIn(byNode).find(isPrivate) : undefined;
}

const ABSENT =
  'DNS has no such record under that name, though Node found one, perhaps through the search list';
const WITHOUT_REASON: Record<string, string | undefined> = {
  ENOTFOUND: ABSENT,
  ENODATA: ABSENT,
  ENOTIMP: 'an answer of that type cannot be validated',
  EBADNAME: 'the name is malformed',
};

interface Refusal {
  code?: string;
  reason?: Reason;
}

export class Reporter {
  private readonly reported = new Set<string>();
  private console: Console | undefined;

  /** Runs what `enforce` would, beside Node's own call. `byNode` is how that ends. */
  async observe(
    context: QueryContext,
    request: Request,
    byNode: Promise<CallEnding>,
  ): Promise<void> {
    const trace: Trace = { answeredBy: 'node' };
    let refusal: Refusal | undefined;
    const result = await enforce(context, request, trace).catch((error: unknown) => {
      refusal = error as Refusal;
    });
    if (isEmpty(result)) refusal = { code: 'ENODATA' };
    const ending = await byNode;
    const isFound = !ending.error && !isEmpty(ending.result);
    const wouldFail = isFound && refusal?.code !== 'ECANCELLED' ? refusal?.code : undefined;
    const name = printable(request.subject.hostname.slice(0, 255));
    const key = name.toLowerCase().replace(/\.$/, '');
    if (wouldFail) {
      const { reason } = refusal ?? {};
      const why = reason ? `[${reason.code}] ${reason.message}` : WITHOUT_REASON[wouldFail];
      this.write(
        `${wouldFail} ${reason?.code} ${key}`,
        `fail ${name} ${request.type} with ${wouldFail}${why ? `: ${why}` : ''}`,
      );
    }
    const lost = isFound && privateAddressLost(ending.result, result);
    if (lost)
      this.write(
        `private ${key}`,
        `give ${name} the public address ${addressesIn(result)[0]} in place of ${lost}`,
      );
    publish(request, { ...trace, answeredBy: 'node' }, ending, wouldFail);
  }

  /** Runs a check that `enforce` makes on the arguments of a method. */
  observeSetting(method: string, check: () => void): void {
    try {
      check();
    } catch (error) {
      this.write(method, `throw from ${method}: ${(error as Error).message}`);
    }
  }

  private write(key: string, what: string): void {
    const { reported } = this;
    if (reported.has(key)) return;
    if (reported.add(key).size > MAX_REPORTED)
      reported.delete(reported.values().next().value as string);
    // A Console of its own ignores a closed stream, and is not one that the program has replaced.
    this.console ??= new Console(process.stderr);
    this.console.log('%s', `realmproof: enforce would ${what}`);
  }
}

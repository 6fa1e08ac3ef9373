// Tells of each lookup on the diagnostics channel, and in the mode `report` of what `enforce` would refuse.
import { Console } from 'node:console';
import { channel } from 'node:diagnostics_channel';
import { printable } from '../errors.js';
import type { Reason } from '../reason.js';
import { HAND_OVER, type Trace, enforce } from './enforce.js';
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
export interface Ending {
  result?: unknown;
  error?: unknown;
  durationMs: number;
}

export const lookupChannel = channel('realmproof:lookup');

export function publish(
  { name, type }: Request,
  trace: Trace,
  ending: Ending,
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

export class Reporter {
  private readonly reported = new Set<string>();
  private console: Console | undefined;

  /** Runs what `enforce` would, beside Node's own call. `byNode` is how that ends. */
  async observe(context: QueryContext, request: Request, byNode: Promise<Ending>): Promise<void> {
    const trace: Trace = { answeredBy: 'node' };
    const wouldFail: { code?: string; reason?: Reason } | undefined = await enforce(
      context,
      request,
      trace,
    ).then(
      (result) => (result !== HAND_OVER && isEmpty(result) ? { code: 'ENODATA' } : undefined),
      (error: unknown) => error as { code?: string; reason?: Reason },
    );
    const ending = await byNode;
    const isFound = !ending.error && !isEmpty(ending.result);
    const code =
      isFound && wouldFail && wouldFail.code !== 'ECANCELLED' ? String(wouldFail.code) : undefined;
    if (code) this.write(request, code, wouldFail?.reason);
    publish(request, { ...trace, answeredBy: 'node' }, ending, code);
  }

  private write({ subject, type }: Request, code: string, reason: Reason | undefined): void {
    const { reported } = this;
    const name = printable(subject.hostname.slice(0, 255));
    const key = `${code} ${reason?.code} ${name.toLowerCase().replace(/\.$/, '')}`;
    if (reported.has(key)) return;
    if (reported.add(key).size > MAX_REPORTED)
      reported.delete(reported.values().next().value as string);
    const why = reason
      ? `[${reason.code}] ${reason.message}`
      : (WITHOUT_REASON[code] ?? 'the call is refused');
    // A Console of its own ignores a closed stream, and is not one that the program has replaced.
    this.console ??= new Console(process.stderr);
    this.console.log('%s', `realmproof: enforce would fail ${name} ${type} with ${code}: ${why}`);
  }
}

const ABSENT =
  'DNS has no such record under that name, though Node found one, perhaps through the search list';
const WITHOUT_REASON: Record<string, string | undefined> = {
  ENOTFOUND: ABSENT,
  ENODATA: ABSENT,
  ENOTIMP: 'an answer of that type cannot be validated',
  EBADNAME: 'the name is malformed',
};

// Answers one call after `install`: from this machine, with validation, or by Node's own resolver.
import { toReason } from '../reason-text.js';
import type { Reason, ReasonFields, Status } from '../reason.js';
import { type Name, labelCount } from '../wire/name.js';
import { type Handling, isUnderAbsentTld, handlingOf } from './hand-over.js';
import type { Request } from './operations.js';
import { type QueryContext, callError, codeOf } from './query.js';

/** How a call went. It is filled in on the way. */
export interface Trace {
  /** Whether the answer was validated, left to Node's own resolver, or found in the hosts file. */
  answeredBy: 'realmproof' | 'node' | 'hosts';
  /**
   * The verdict, or the worse of two for both families. A private name has none. In the mode `report`
   * it is the verdict on our own query, and says nothing of Node's answer.
   */
  status?: Status;
  /** Why that verdict is not Secure. */
  reason?: Reason;
}

/** Stands for the result of a call that is to go to Node's resolver. */
export const HAND_OVER = Symbol('hand over');

const FROM_BEST_TO_WORST: (Status | undefined)[] = [
  undefined,
  'secure',
  'insecure',
  'indeterminate',
  'bogus',
];

/** A lookup has a verdict for each family, and the worse one is told. */
function tracing(context: QueryContext, trace: Trace): QueryContext {
  const onVerdict: QueryContext['onVerdict'] = ({ status, reason }) => {
    if (FROM_BEST_TO_WORST.indexOf(status) > FROM_BEST_TO_WORST.indexOf(trace.status))
      Object.assign(trace, { status, reason });
  };
  return { ...context, onVerdict };
}

/** Gives the call's result, or `HAND_OVER`. */
export async function enforce(
  context: QueryContext,
  request: Request,
  trace: Trace,
): Promise<unknown> {
  if (request.error) throw request.error;
  const handling = handlingOf(context, request);
  // The hosts file must work with no server in reach, so it comes before any proof.
  const local = handling.kind === 'hand-over' ? undefined : request.local?.(context);
  if (local) {
    trace.answeredBy = 'hosts';
    return local;
  }
  const isPrivate =
    handling.kind === 'hand-over' ||
    (handling.kind === 'public' &&
      (await isUnderAbsentTld(context, handling.name, request.subject)));
  const result = isPrivate
    ? HAND_OVER
    : await unlessUnsigned(tracing(context, trace), request, handling, trace);
  if (result !== HAND_OVER) return result;
  // Node's own `cancel` knows nothing of a call that has not reached it yet.
  await Promise.resolve();
  if (context.signal.aborted) throw callError('ECANCELLED', request.subject);
  trace.answeredBy = 'node';
  return HAND_OVER;
}

function isKnownSigned(
  { engine }: QueryContext,
  name: Name,
  { firstType: type }: Request,
): boolean {
  return type !== undefined && engine.cachedVerdict({ name, type })?.steps[0]?.zone !== undefined;
}

/** A name that is proven to lie below an unsigned delegation is Node's business. */
async function unlessUnsigned(
  context: QueryContext,
  request: Request,
  handling: Handling,
  trace: Trace,
): Promise<unknown> {
  const name = context.startsWithSystem && 'name' in handling ? handling.name : undefined;
  if (!name || isKnownSigned(context, name, request)) return request.validate(context);
  const known = await context.engine.knownDelegations(name);
  // In a domain that is known to be signed, the answer will most likely show that no proof is to be had.
  const isNewDomain = known.needs !== undefined && labelCount(known.needs[0].name) <= 2;
  const outcome = known.reason
    ? { reason: known.reason }
    : await race(context, request, name, isNewDomain);
  if ('result' in outcome) return outcome.result;
  Object.assign(trace, {
    status: 'insecure',
    reason: toReason(outcome.reason, undefined, context.audience),
  });
  return HAND_OVER;
}

/**
 * Validates the call, and looks beside it for the proof that the name is unsigned. The two share their
 * queries for DS and DNSKEY. Only the proof hands the name over, and it does not wait for the answer.
 */
async function race(
  context: QueryContext,
  request: Request,
  name: Name,
  provesAtOnce: boolean,
): Promise<{ result: unknown } | { reason: ReasonFields }> {
  const controller = new AbortController();
  const { signal } = controller;
  // With no reason given, each abort would build an error with its stack.
  const abort = (): void => controller.abort('ended');
  context.signal.addEventListener('abort', abort);
  if (context.signal.aborted) abort();

  let onProof: (proven: { reason: ReasonFields }) => void;
  const proven = new Promise<{ reason: ReasonFields }>((resolve) => (onProof = resolve));
  async function prove(): Promise<void> {
    const reason = await context.engine.proveUnsigned(name, signal).catch(unlessAborted(signal));
    if (reason) onProof({ reason });
  }
  const awaited: Promise<void>[] = [];
  const onVerdict: QueryContext['onVerdict'] = (verdict, validation) => {
    context.onVerdict?.(verdict, validation);
    const [first] = validation.verdict.steps;
    // After a timeout, the call has no time left.
    const hasFailed = verdict.status === 'indeterminate' && verdict.reason?.code !== 'timeout';
    if (first ? first.reason : hasFailed) awaited.push(prove());
  };
  const validated = request
    .validate({ ...context, signal, onVerdict })
    .catch((error: unknown) => {
      // Such a type is refused with no verdict.
      if (codeOf(error) === 'ENOTIMP') awaited.push(prove());
      throw error;
    })
    .finally(() => Promise.all(awaited))
    .then((result) => ({ result }));
  try {
    return await Promise.race([
      proven,
      validated,
      ...(provesAtOnce ? [prove().then(() => proven)] : []),
    ]);
  } finally {
    context.signal.removeEventListener('abort', abort);
    abort();
  }
}

/** A search that was stopped has proven nothing. The validation beside it reports why. */
function unlessAborted(signal: AbortSignal): (error: unknown) => undefined {
  return (error) => {
    if (!signal.aborted) throw error;
    return undefined;
  };
}

// When a reply does not validate, its sender may be at fault and not the zone. So others are heard.
import { ValidationFailure } from '../validator/failure.js';

export interface Opinions<Reply> {
  first: Reply;
  /** Another reply to the same question, if one can be had. */
  next(rejected: readonly Reply[]): Promise<Reply | undefined>;
  /** Told which reply the verdict rests on, and which ones a better reply has shown up. */
  settle(used: Reply, discredited: readonly Reply[]): void;
  /** What to add to the reason if no reply holds. */
  blame(rejected: readonly Reply[]): string;
}

/** A failure passes through each reply that depends on it. The first is to blame. */
const blamed = new WeakSet<ValidationFailure>();

/** Gives the result of the first reply that holds, or else the failure of the first reply. */
export async function firstThatHolds<Reply, T>(
  opinions: Opinions<Reply>,
  authenticate: (reply: Reply) => Promise<T>,
): Promise<T> {
  const rejected: Reply[] = [];
  let firstFailure: ValidationFailure | undefined;
  for (
    let reply: Reply | undefined = opinions.first;
    reply;
    reply = await opinions.next(rejected)
  ) {
    try {
      const result = await authenticate(reply);
      opinions.settle(reply, rejected);
      return result;
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      firstFailure ??= error;
      rejected.push(reply);
    }
  }
  const failure = firstFailure as ValidationFailure;
  if (failure.status === 'bogus' && !blamed.has(failure))
    failure.reason.message += opinions.blame(rejected);
  blamed.add(failure);
  opinions.settle(opinions.first, []);
  throw failure;
}

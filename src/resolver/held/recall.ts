// The short way for a question that held proofs settle: no deadline, no turn and no server.
import { Failure } from '../../validator/state/failure.js';
import { createBudget } from '../../validator/state/limits.js';
import { startRun } from '../../validator/state/run.js';
import type { Question } from '../../wire/message.js';
import { searching } from '../search.js';
import { type Occasion, type Validation, runValidator } from '../validation.js';
import type { HeldProofs } from './proofs.js';

function ignoreFailure(error: unknown): undefined {
  if (error instanceof Failure) return undefined;
  throw error;
}

/** Gives nothing unless the verdict is Secure with no other response. */
async function recall(
  proofs: HeldProofs,
  question: Question,
  { setup, now, spentByCall }: Occasion,
): Promise<Validation | undefined> {
  const source = searching(
    async (asked, authenticate) => {
      if (held && asked === question) return authenticate(held);
      throw new Failure('server-failure', 'not held', asked);
    },
    () => {},
  );
  const run = startRun(setup, source, now, createBudget(spentByCall));
  // A lookup that goes on meets the same failure, and gives it as its verdict.
  const held = await proofs.respond(run, question).catch(ignoreFailure);
  if (!held) return undefined;
  const validation = await runValidator(run, question, []);
  validation.composed.push(held.write);
  return validation.verdict.status === 'secure' ? validation : undefined;
}

/** Pages go without it. Their lookups reach the same proofs by the long way. */
export function withRecall(proofs: HeldProofs): HeldProofs {
  return { ...proofs, recall: (question, occasion) => recall(proofs, question, occasion) };
}

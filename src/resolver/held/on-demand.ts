// For pages: held proofs are of no use to a first call, so their code loads with the second.
import type { HeldProofs } from './proofs.js';

/** Calls that start together can bring this many proofs before the code is there. */
const MAX_WAITING = 64;

export function heldProofsOnDemand(maxBytes: number): HeldProofs {
  const waiting: Parameters<HeldProofs['keep']>[] = [];
  let proofs: HeldProofs | undefined;
  let loading: Promise<void> | undefined;
  async function load(): Promise<void> {
    proofs = (await import('./proofs.js')).createHeldProofs(maxBytes);
    for (const proof of waiting.splice(0)) proofs.keep(...proof);
  }
  return {
    keep(...proof) {
      if (proofs) proofs.keep(...proof);
      else if (waiting.length < MAX_WAITING) waiting.push(proof);
    },
    async respond(run, question) {
      // No lookup waits for the code. If it does not load, every question is asked.
      if (waiting.length > 0 && run.budget.spentByCall.queries === 1)
        loading ??= load().catch(() => {});
      // That code has its own copy of `Failure`. The lookup meets the same failure again by itself.
      return proofs?.respond(run, question).catch(() => undefined);
    },
  };
}

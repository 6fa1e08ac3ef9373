// What `root` tells the user about the zone at which it has stopped.
import { type Name, ROOT, sameName } from '../../wire/name.js';
import { nameToText } from '../../wire/text/names.js';
import type { Candidate } from './candidate.js';
import type { Iteration } from './iteration.js';

/** `hasFailed` is false while some reply is still awaited. The detail is phrased to follow the word `root`. */
export function describeZone(
  { servers, request, stoppedBy }: Iteration,
  zone: Name,
  candidates: readonly Candidate[],
  hasFailed: boolean,
): ReturnType<Iteration['describe']> {
  const isRoot = sameName(zone, ROOT);
  const whose = isRoot ? 'the root servers' : `the servers of ${nameToText(zone)}`;
  const replied = candidates.find(({ hasReplied }) => hasReplied);
  const example = replied ?? candidates.find(({ sends }) => sends > 0);
  const note = example?.latest?.note;
  if (stoppedBy.isCutShort)
    return {
      detail: `stopped at ${whose} after ${request.rootWork.queries} queries`,
      isUnfit: false,
    };
  if (replied || note || hasFailed) {
    const what = example
      ? `${example.server.name} (for ${nameToText(zone)}) ${example.fault ?? note ?? 'did not answer'}`
      : 'none has an address that may be asked';
    return isRoot
      ? {
          detail: `found port 53 ${replied || note ? 'intercepted' : 'blocked'}: ${what}`,
          isUnfit: true,
        }
      : { detail: `got no answer from ${whose}: ${what}`, isUnfit: false };
  }
  const detail = `got no ${example ? 'reply from' : 'address for'} ${whose}`;
  if (servers.lastAnswerAt >= request.calledAt) return { detail, isUnfit: false };
  return { detail: `${detail}, so port 53 may be blocked`, isUnfit: true };
}

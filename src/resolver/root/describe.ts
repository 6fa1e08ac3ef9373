// What `root` tells the user about the zone at which it has stopped.
import { ROOT, sameName } from '../../wire/name.js';
import { nameToText } from '../../wire/text/names.js';
import type { Candidate } from './candidate.js';
import type { Delegation } from './delegations.js';
import type { Iteration } from './iteration.js';

/** `hasFailed` is false while some reply is still awaited. The detail is phrased to follow the word `root`. */
export function describeZone(
  { servers, request, passedLimit }: Iteration,
  { zone, nameServers }: Delegation,
  candidates: readonly Candidate[],
  hasFailed: boolean,
): ReturnType<Iteration['describe']> {
  const isRoot = sameName(zone, ROOT);
  const whose = isRoot ? 'the root servers' : `the servers of ${nameToText(zone)}`;
  const replied = candidates.find(({ hasReplied }) => hasReplied);
  const example = replied ?? candidates.find(({ sends }) => sends > 0);
  const hosts = nameServers.slice(0, 3).map(({ host }) => nameToText(host));
  const note = example?.latest?.note;
  if (passedLimit)
    return {
      detail: `stopped at ${whose} after ${passedLimit}`,
      isUnfit: false,
    };
  if (replied || note || hasFailed) {
    const what = example
      ? `${example.server.name} (for ${nameToText(zone)}) ${example.fault ?? note ?? 'did not answer'}`
      : `none has an address that may be asked, in glue or by a lookup (${hosts.join(', ')})`;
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

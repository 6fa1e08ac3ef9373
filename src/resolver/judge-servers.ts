// What a verdict shows about the servers. One is held to be at fault only when another's reply has
// validated in place of its own, since the name itself may be broken.
import type { Fetched } from './fetched.js';
import type { Network } from './network.js';
import { TIMING } from './timing.js';
import { type Reply, type Route, demote, hasSignatures, sameRoute } from './upstream/route.js';

/** The reply to a question that the verdict rests on. */
export function acceptedReply(
  { replies }: Fetched,
  responses: readonly Uint8Array[],
): Reply | undefined {
  return replies.find(({ message }) => responses.includes(message.bytes));
}

function noteCorrection({ clock, corrections }: Network, faulty: Reply, better: Reply): void {
  const { route, sender } = faulty;
  if (!sameRoute(route, better.route)) corrections.set(route.upstream, better.route);
  if (sender === better.sender) {
    // If only its UDP path is at fault, the server keeps its place and is asked over TCP.
    if (better.isOverTcp) sender.fallbackUntil = clock.now() + TIMING.fallbackMs;
  } else if (faulty.zone && better.zone) {
    sender.demotedUntil = clock.now() + TIMING.demotionMs;
  } else {
    demote(clock, route, better.route);
  }
}

/** `responses` are those that a verdict rests on, and `hasHeld` is false if that is Bogus or Indeterminate. */
export function judgeServers(
  network: Network,
  fetched: readonly Fetched[],
  responses: readonly Uint8Array[],
  hasHeld: boolean,
): void {
  const corrected: [Reply, Reply][] = [];
  for (const entry of fetched) {
    const accepted = acceptedReply(entry, responses);
    if (!accepted) continue;
    if (hasHeld && hasSignatures(accepted) && !accepted.route.isTcpOnly)
      network.corrections.delete(accepted.route.upstream);
    for (const faulty of entry.replies.slice(0, entry.replies.indexOf(accepted)))
      corrected.push([faulty, accepted]);
  }
  for (const [faulty, better] of corrected) noteCorrection(network, faulty, better);
}

/** The route whose reply last validated where that of this reply's server did not, if it is still listed. */
export function betterRouteThan(
  { corrections }: Network,
  { route }: Reply,
  listed: readonly Route[],
): Route | undefined {
  const better = corrections.get(route.upstream);
  const isListed = listed.some(({ upstream }) => upstream === better?.upstream);
  return better && isListed && !sameRoute(better, route) ? better : undefined;
}

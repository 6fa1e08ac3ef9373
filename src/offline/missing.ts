// Works out which responses a capture lacks, so that one more visit to the network is enough.
import { closestAnchor } from '../validator/trust-anchor.js';
import { findRrset, nameInZoneOf } from '../validator/response.js';
import { rrsetsOf, signersOf } from '../validator/rrset.js';
import type { Reason } from '../reason.js';
import type { Setup } from '../validator/context.js';
import { type Question, questionKey } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, lowerCase, parentOf } from '../wire/name.js';
import { whyUnusable } from '../wire/reply.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';
import { isLoose } from './loose-records.js';
import type { Recording } from './recording.js';

const MAX_LISTED = 24;

/** The signers that the capture shows for a set. They only steer the list, and prove nothing. */
function evidenceFor(
  recording: Recording,
  question: Question,
): { signers: Name[] } | 'denied' | 'none' {
  const messages = recording.responsesTo(question).filter((message) => !whyUnusable(message));
  const sets = messages.flatMap(({ answer }) => findRrset(rrsetsOf(answer), question) ?? []);
  if (sets.length > 0) return { signers: signersOf(sets) };
  return messages.some((message) => !isLoose(message) && message.edns?.dnssecOk)
    ? 'denied'
    : 'none';
}

function lackingAbove(setup: Setup, recording: Recording, start: Name): Question[] {
  const anchor = closestAnchor(setup, start);
  const lacking: Question[] = [];
  for (let name = start; anchor && isAtOrBelow(name, anchor);) {
    const atAnchor = name.length === anchor.length;
    const keys = { name, type: Type.DNSKEY };
    const ds = atAnchor ? { signers: [] } : evidenceFor(recording, { name, type: Type.DS });
    if (ds === 'none') lacking.push({ name, type: Type.DS });
    if (ds !== 'denied' && evidenceFor(recording, keys) === 'none') lacking.push(keys);
    if (atAnchor) break;
    const signer =
      typeof ds === 'object' ? ds.signers.find((zone) => isBelow(keys.name, zone)) : undefined;
    name = signer ?? parentOf(name);
  }
  return lacking;
}

/** Safe to paste into a shell, and not read by dig as an option. */
function digArgument(name: string): string {
  return /^[\w.][\w.-]*$/.test(name) ? name : `-q '${name.replaceAll("'", '\\039')}'`;
}

/** Adds the missing questions to the reason, as data and as commands to run. */
export function listMissing(
  asked: Question,
  subject: Question,
  reason: Reason,
  setup: Setup,
  recording: Recording,
  expected: readonly Name[],
): void {
  const isKeyStep = subject.type === Type.DS || subject.type === Type.DNSKEY;
  const starts = isKeyStep && expected.length > 0 ? expected : [nameInZoneOf(subject)];
  // An answer that was asked for without DO has no signatures, so that question is to be repeated.
  const withoutDo = recording.responsesTo(asked).every(({ edns }) => !edns?.dnssecOk);
  const all = [
    subject,
    ...(withoutDo ? [asked] : []),
    ...starts.flatMap((name) => lackingAbove(setup, recording, name)),
  ];
  const distinct = [...new Map(all.map((question) => [questionKey(question), question])).values()];
  reason.missing = distinct
    .slice(0, MAX_LISTED)
    .map(({ name, type }) => ({ name: nameToText(lowerCase(name)), type: typeToText(type) }));
  const commands = reason.missing.map(
    ({ name, type }) => `dig +dnssec +cd ${digArgument(name)} ${type}`,
  );
  reason.message += `; add the output of: ${commands.join('; ')}`;
}

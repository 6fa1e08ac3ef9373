// The chain of trust (RFC 4035 section 5). To trust a set is to trust its signer's keys; to trust
// those is to trust the signer's DS set, which is a set like any other. The recursion ends at an
// anchor, since each DS step belongs to a shorter name. Unsigned data instead needs an unsigned
// delegation above it.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, namesBetween, parentOf, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { type Run, ask, once, recall } from './context.js';
import { authenticateKeys, cutOfDsSet } from './ds.js';
import { ValidationFailure, recoverable } from './failure.js';
import { LIMITS } from './limits.js';
import { type Insecure, type Link, insecureAt } from './link.js';
import { type Response, findAnswer, lacksDnssec, nameInZoneOf, rrsetsOfType } from './response.js';
import { type Rrset, signersOf } from './rrset.js';
import type { Cut, Zone } from './steps.js';
import { anchorCut, anchorName } from './trust-anchor.js';
import { type SecureDenial, type SecureSet, denialIn, setIn } from './within-zone.js';

/** What a response says about `subject`, which a zone from `anchor` down to `home` must sign. */
interface Claim {
  subject: Question;
  anchor: Name;
  home: Name;
  response: Response;
  signers: Name[];
}

/** Section 5.3: the set that answers `question`, or the alias that stands in for it. */
export function authenticateRrset(
  run: Run,
  response: Response,
  question: Question,
  rrset: Rrset,
): Promise<SecureSet | Insecure> {
  const anchor = anchorName(run, question);
  const home = sameName(rrset.name, question.name) ? nameInZoneOf(question) : rrset.name;
  const claim = { subject: rrset, anchor, home, response, signers: signersOf([rrset]) };
  return inSignersZone(run, claim, (zone) => setIn(run, zone, response, rrset));
}

/** Section 5.4: a response that has no answer to `question`. */
export async function authenticateDenial(
  run: Run,
  response: Response,
  question: Question,
  anyResult = false,
): Promise<SecureDenial | Insecure> {
  const [anchor, home] = [anchorName(run, question), nameInZoneOf(question)];
  const soas = rrsetsOfType(response.authority, Type.SOA);
  const signers = signersOf([...soas, ...rrsetsOfType(response.authority, Type.NSEC, Type.NSEC3)]);
  const claim = { subject: question, anchor, home, response, signers };
  const denial = await inSignersZone(run, claim, (zone) =>
    denialIn(run, zone, response, question, anyResult),
  ).catch(recoverable);
  if (!(denial instanceof ValidationFailure)) return denial;
  // With no signed SOA, the signed records may be left from an alias that led to an unsigned zone.
  const hasSignedSoa = signersOf(soas).some((signer) => isAtOrBelow(home, signer));
  const mayBeLeftovers = denial.reason.code === 'proof-missing' && !hasSignedSoa;
  const insecure = mayBeLeftovers && (await insecureAbove(run, anchor, home));
  if (insecure) return insecure;
  throw denial;
}

/** Section 5.3.1: only the zone that holds a name can sign for it. */
async function inSignersZone<T>(
  run: Run,
  claim: Claim,
  prove: (zone: Zone) => Promise<T>,
): Promise<T | Insecure> {
  const { anchor, home } = claim;
  const signers = claim.signers.filter(
    (signer) => isAtOrBelow(home, signer) && isAtOrBelow(signer, anchor),
  );
  let failure: ValidationFailure | undefined;
  for (const signer of signers.slice(0, LIMITS.signersPerRrset)) {
    try {
      const zone = await authenticateZone(run, anchor, signer);
      return zone.kind === 'insecure' ? zone : await prove(zone);
    } catch (error) {
      const failed = recoverable(error);
      if (failure?.status !== 'bogus') failure = failed;
    }
  }
  if (failure) throw failure;
  return acceptUnsigned(run, claim);
}

/** Section 5: that signatures are absent proves nothing. The zone must be proven unsigned. */
async function acceptUnsigned(run: Run, claim: Claim): Promise<Insecure> {
  const { subject, anchor, home, response } = claim;
  const [stray] = claim.signers;
  const cut = await findInsecureCut(run, anchor, home);
  if (cut.kind === 'insecure') return cut;
  const child = rrsetsOfType([...response.answer, ...response.authority], Type.SOA, Type.NS).find(
    ({ name }) => isBelow(name, cut.zone) && isAtOrBelow(home, name),
  );
  const cause = child
    ? `; the server takes ${nameToText(child.name)} for a zone, but the ${/NSEC3?/.exec(cut.link.detail)?.[0] ?? 'proof'} of ${nameToText(cut.zone)} shows no delegation there`
    : stray
      ? `; ${nameToText(stray)} cannot sign for it`
      : lacksDnssec(response);
  const message = `the response for ${questionToText(subject)} has no signature by its zone, ${nameToText(cut.zone)}, which is signed${cause}`;
  throw new ValidationFailure('signature-missing', message, subject, cut.link);
}

/** Section 5.2: the keys of the zone that a signature names, by way of its DS set or its anchor. */
function authenticateZone(run: Run, anchor: Name, name: Name): Promise<Zone | Insecure> {
  return once(run, 'zones', name, async () => {
    const cut = sameName(name, anchor) ? anchorCut(run, name) : await signersCut(run, anchor, name);
    if (cut.kind === 'insecure') return cut;
    const keys = { name, type: Type.DNSKEY };
    if (cut.kind === 'signed')
      return ask(run, keys, (response) => authenticateKeys(run, cut, response));
    const message = `a signature names ${nameToText(name)} as its signer, but no zone starts there`;
    throw new ValidationFailure('signer-not-zone', message, keys, cut.link);
  });
}

/** A DS query that fails does not matter if the chain ends higher up. */
async function signersCut(run: Run, anchor: Name, name: Name): Promise<Cut> {
  const above = (): Promise<Insecure | undefined> => insecureAbove(run, anchor, parentOf(name));
  const cut = await run.source.either(cutAt(run, anchor, name).catch(recoverable), above);
  if (!(cut instanceof ValidationFailure)) return cut;
  const insecure = cut.status === 'indeterminate' && (await above());
  if (insecure) return insecure;
  throw cut;
}

/** Section 5.2: whether a zone starts at `name`, and whether it is signed. */
function cutAt(run: Run, anchor: Name, name: Name): Promise<Cut> {
  const question = { name, type: Type.DS };
  return once(run, 'cuts', name, () =>
    ask(run, question, async (response) => {
      const rrset = findAnswer(response, question, anchor);
      if (!rrset)
        return cutWithoutDs(name, await authenticateDenial(run, response, question, true));
      const set = await authenticateRrset(run, response, question, rrset);
      if (set.kind === 'insecure') return set;
      if (rrset.type === Type.DS) return cutOfDsSet(rrset, set.link, run.policy);
      return { kind: rrset.type === Type.DNAME ? 'absent' : 'none', link: set.link };
    }),
  );
}

/** RFC 6840 section 4.4: no DS means unsigned only at a name that is proven to be a delegation. */
function cutWithoutDs(name: Name, denial: SecureDenial | Insecure): Cut {
  if (denial.kind === 'insecure') return denial;
  const { delegation, result, zone, link } = denial;
  if (!delegation) return { kind: result === 'nxdomain' ? 'absent' : 'none', link };
  const message = `${nameToText(name)} is not signed: ${nameToText(zone)} delegates it with no DS`;
  return insecureAt(link, 'unsigned-delegation', message);
}

/** The proof that `name` is at or under an unsigned delegation, if one can be had. */
async function insecureAbove(run: Run, anchor: Name, name: Name): Promise<Insecure | undefined> {
  const cut = await findInsecureCut(run, anchor, name).catch(recoverable);
  return cut instanceof ValidationFailure || cut.kind !== 'insecure' ? undefined : cut;
}

/** Finds the unsigned delegation at or above `name`, or else the signed zone that holds it. */
async function findInsecureCut(
  run: Run,
  anchor: Name,
  name: Name,
): Promise<Insecure | { kind: 'secure'; zone: Name; link: Link }> {
  const known = namesBetween(anchor, name).map((step) => recall(run, 'cuts', step));
  const start =
    known.findLast((cut) => cut?.kind === 'signed' || cut?.kind === 'insecure') ??
    anchorCut(run, anchor);
  if (start.kind === 'insecure') return start;

  let { link } = start;
  let zone = link.name;
  let failure: ValidationFailure | undefined;
  let absent = false;
  // Each cut proves itself, so a name that fails matters only if none below it holds.
  const probe = (step: Name): Promise<Cut | ValidationFailure> =>
    cutAt(run, anchor, step).catch(recoverable);
  for (const cut of await run.source.search(namesBetween(zone, name), probe)) {
    if (cut instanceof ValidationFailure) {
      if (!absent) failure ??= cut;
      continue;
    }
    if (cut.kind === 'insecure') return cut;
    failure = undefined;
    link = cut.link;
    if (cut.kind === 'signed') zone = cut.name;
    // Nothing should lie below, so no later query is needed. But some servers deny an empty
    // non-terminal above a real delegation, so the search goes on.
    absent ||= cut.kind === 'absent';
  }
  if (failure) throw failure;
  return { kind: 'secure', zone, link };
}

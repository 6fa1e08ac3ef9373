// The chain of trust (RFC 4035 section 5). To trust an RRset is to trust its signer's keys. To trust
// those is to trust the signer's DS RRset, which is an RRset like any other. The recursion ends at a
// trust anchor, since each DS RRset is signed by a shorter name. Unsigned data instead needs proof of
// an unsigned delegation above it.
//
// A proven DS RRset is never outweighed by a proof from further up: no signer above a signed zone cut
// may speak for a name below it. A parent's old proofs can be replayed until their signatures expire,
// and they would make a zone that has since been signed look unsigned.
import { type Question, questionKey, questionToText } from '../wire/message.js';
import {
  type Name,
  isAtOrBelow,
  isBelow,
  nameKey,
  namesBetween,
  parentOf,
  sameName,
} from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { withAnyOf, withDsResponses, withKeyResponses } from './captures.js';
import { knownCut, oncePerResponse, provenBefore } from './context.js';
import { type ProvenDenial, type SecureRrset, proveDenial, proveRrset } from './denial.js';
import { authenticateKeys, cutOfDsRrset } from './ds.js';
import { ValidationFailure, recoverable } from './errors.js';
import { INCOMPLETE, type Incomplete, type Pass, answerIn, oncePerPass } from './evidence.js';
import { LIMITS } from './limits.js';
import {
  type Cut,
  type Insecure,
  type NoCut,
  type SignedCut,
  type Zone,
  insecureAt,
} from './link.js';
import { missingSignature, splitHorizonHint } from './missing-signature.js';
import { type Response, nameInZoneOf, rrsetsOfType } from './response.js';
import { type Rrset, signersOf } from './rrset.js';
import { anchorCut, anchorName } from './trust-anchor.js';

/** What a response says about `subject`. A zone from `anchor` down to `nameInZone` must sign it. */
interface Claim {
  subject: Question;
  anchor: Name;
  nameInZone: Name;
  /** The name that it decides for. It is below `nameInZone` if the subject is a DNAME. */
  speaksFor: Name;
  response: Response;
  signers: Name[];
}

/** Section 5.3: the RRset that answers `question`, or the alias that stands in for it. */
export function authenticateRrset(
  pass: Pass,
  response: Response,
  question: Question,
  rrset: Rrset,
): Promise<SecureRrset | Insecure | Incomplete> {
  const anchor = anchorName(pass.context, question);
  const nameInZone = sameName(rrset.name, question.name) ? nameInZoneOf(question) : rrset.name;
  // At a zone cut the parent has an NSEC record of its own (RFC 4035 section 2.3).
  const speaksFor = rrset.type === Type.NSEC ? parentOf(rrset.name) : nameInZoneOf(question);
  const signers = oncePerResponse(pass.context, response, `signers ${questionKey(rrset)}`, () =>
    signersOf([rrset]),
  );
  const claim = { subject: rrset, anchor, nameInZone, speaksFor, response, signers };
  return inSignersZone(pass, claim, 'rrset', (zone) =>
    proveRrset(pass.context, zone, response, rrset),
  );
}

/** Section 5.4: a response that has no answer to `question`. */
export async function authenticateDenial(
  pass: Pass,
  response: Response,
  question: Question,
  { ignoresRcode = false } = {},
): Promise<ProvenDenial | Insecure | Incomplete> {
  const anchor = anchorName(pass.context, question);
  const nameInZone = nameInZoneOf(question);
  const signersOfTypes = (...types: number[]): Name[] =>
    oncePerResponse(pass.context, response, `signers of ${types.join()}`, () =>
      signersOf(rrsetsOfType(response.authority, ...types)),
    );
  const signers = signersOfTypes(Type.SOA, Type.NSEC, Type.NSEC3);
  const claim = { subject: question, anchor, nameInZone, speaksFor: nameInZone, response, signers };
  const denial = await inSignersZone(pass, claim, `denial ${ignoresRcode}`, (zone) =>
    proveDenial(pass.context, zone, response, question, ignoresRcode),
  ).catch(recoverable);
  if (!(denial instanceof ValidationFailure)) return denial;
  // With no signed SOA, the signed records may belong to an alias that led into an unsigned zone.
  const hasSignedSoa = signersOfTypes(Type.SOA).some((signer) => isAtOrBelow(nameInZone, signer));
  const mayBeUnsigned = denial.reason.code === 'proof-missing' && !hasSignedSoa;
  const insecure = mayBeUnsigned && (await insecureAbove(pass, anchor, nameInZone));
  if (insecure) return insecure;
  throw denial;
}

/** Section 5.3.1: only the zone that holds a name can sign for it. `kind` says what `prove` does. */
async function inSignersZone<T>(
  pass: Pass,
  claim: Claim,
  kind: string,
  prove: (zone: Zone) => Promise<T>,
): Promise<T | Insecure | Incomplete> {
  const { subject, anchor, nameInZone, response } = claim;
  const signers = claim.signers.filter(
    (signer) => isAtOrBelow(nameInZone, signer) && isAtOrBelow(signer, anchor),
  );
  let failure: ValidationFailure | undefined;
  for (const signer of signers.slice(0, LIMITS.signersPerRrset)) {
    try {
      const zone = await authenticateZone(pass, anchor, signer);
      if (zone.kind === 'incomplete') return zone;
      // The signer is an ancestor of the subject, so its length tells which.
      const key = `${kind} ${signer.length} ${questionKey(subject)}`;
      const proveOnce = (keys: Zone, index: number): Promise<T> =>
        oncePerResponse(pass.context, response, `${index} ${key}`, () => prove(keys));
      const proof = zone.kind === 'zone' ? await withAnyOf(pass, zone, proveOnce) : zone;
      const cut = await closestSignedCut(pass, anchor, claim.speaksFor);
      if (cut?.kind === 'incomplete') return cut;
      if (!cut || isAtOrBelow(signer, cut.name)) return proof;
      throw missingSignature({ ...claim, signers: [signer] }, { last: cut });
    } catch (error) {
      const next = recoverable(error);
      if (failure?.status !== 'bogus') failure = next;
    }
  }
  if (failure) throw failure;
  return acceptUnsigned(pass, claim);
}

/**
 * The deepest signed cut from below `anchor` down to `name` that takes no query to prove. With servers
 * that is one which has been proven before, and in a capture one whose DS RRset the capture holds.
 */
function closestSignedCut(
  pass: Pass,
  anchor: Name,
  name: Name,
): Promise<SignedCut | Incomplete | undefined> | undefined {
  if (name.length <= anchor.length) return undefined;
  const { context, evidence } = pass;
  const key = nameKey(name);
  // Each cut that the pass goes on to prove can change the result.
  return oncePerPass(pass, `closest ${context.cuts.size} ${key}`, async () => {
    const isAtHand = evidence.dsAtHand?.has(key) ?? knownCut(context, key)?.kind === 'signed';
    const cut = isAtHand ? await signedCutAt(pass, anchor, name) : undefined;
    return cut ?? closestSignedCut(pass, anchor, parentOf(name));
  });
}

/** A DS query that fails shows no cut. */
async function signedCutAt(
  pass: Pass,
  anchor: Name,
  name: Name,
): Promise<SignedCut | Incomplete | undefined> {
  const cut = await cutAt(pass, anchor, name).catch(recoverable);
  if (cut instanceof ValidationFailure) return undefined;
  return cut.kind === 'signed' || cut.kind === 'incomplete' ? cut : undefined;
}

/** Section 5: that signatures are absent proves nothing. The zone must be proven unsigned. */
async function acceptUnsigned(pass: Pass, claim: Claim): Promise<Insecure | Incomplete> {
  const cut = await closestSignedCut(pass, claim.anchor, claim.speaksFor);
  if (cut?.kind === 'incomplete') return cut;
  if (cut && isBelow(cut.name, claim.nameInZone)) throw missingSignature(claim, { last: cut });
  const search = await searchForUnsignedCut(pass, claim.anchor, claim.nameInZone);
  if (search.kind === 'insecure') return search;
  if (search.isIncomplete) return INCOMPLETE;
  const { failure, last } = search;
  if (failure?.status === 'bogus' && failure.reason.code !== 'signature-missing') throw failure;
  const atDs = last.kind === 'signed' && (await failureAtDs(pass, claim, last));
  if (atDs instanceof ValidationFailure) throw atDs;
  if (atDs) return INCOMPLETE;
  throw failure ?? missingSignature(claim, search);
}

/**
 * The failure for unsigned data below a DS RRset that leads to no key, as after a move to a host that
 * does not sign. No delegation further down can then be proven unsigned, whatever is still unanswered.
 */
async function failureAtDs(
  pass: Pass,
  { subject, anchor }: Claim,
  cut: SignedCut,
): Promise<ValidationFailure | Incomplete | undefined> {
  if (!cut.link.parent) return undefined;
  try {
    const zone = await authenticateZone(pass, anchor, cut.name);
    if (zone.kind === 'zone' && zone.rejected) throw zone.rejected;
    return zone.kind === 'incomplete' ? zone : undefined;
  } catch (error) {
    if (!(error instanceof ValidationFailure)) throw error;
    const { dsFault, unprovenDs, hints } = error.reason;
    if (!dsFault) return undefined;
    const detail = `the response for ${questionToText(subject)} has no signature, and ${error.reason.detail}`;
    const more = { dsFault, ...(unprovenDs && { unprovenDs }), hints };
    return new ValidationFailure('signature-missing', detail, subject, cut.link, more);
  }
}

/** Section 5.2: the keys of the zone that a signature names, by way of its DS RRset or its anchor. */
function authenticateZone(
  pass: Pass,
  anchor: Name,
  name: Name,
): Promise<Zone | Insecure | Incomplete> | Zone {
  const { context } = pass;
  const key = nameKey(name);
  async function authenticate(): Promise<Zone | Insecure | Incomplete> {
    const cut = sameName(name, anchor)
      ? anchorCut(context, name)
      : await signersCut(pass, anchor, name);
    if (cut.kind === 'insecure' || cut.kind === 'incomplete') return cut;
    const question = { name, type: Type.DNSKEY };
    if (cut.kind !== 'signed') {
      const detail = `a signature names ${nameToText(name)} as its signer, but no zone starts there`;
      const hint = splitHorizonHint(cut.kind === 'absent' ? name : undefined);
      throw new ValidationFailure('signer-not-zone', detail, question, cut.link, hint);
    }
    const zone = await withKeyResponses(pass, question, (response) =>
      withAnyOf(pass, cut, (ds, index) =>
        oncePerResponse(context, response, `keys ${index}`, () =>
          authenticateKeys(context, ds, response),
        ),
      ),
    );
    if (zone.kind === 'incomplete') return zone;
    context.zones.set(key, zone);
    // A failure states the validation time, so it cannot serve another question.
    if (!zone.rejected) context.memos.zones.set(key, zone, context.now);
    return zone;
  }
  return (
    provenBefore(context, context.zones, context.memos.zones, key) ??
    oncePerPass(pass, `zone ${key}`, authenticate)
  );
}

/** A DS query that gets no answer does not matter if the chain of trust ends higher up. */
async function signersCut(pass: Pass, anchor: Name, name: Name): Promise<Cut | Incomplete> {
  const cut = await cutAt(pass, anchor, name).catch(recoverable);
  if (!(cut instanceof ValidationFailure)) return cut;
  const insecure =
    cut.status === 'indeterminate' && (await insecureAbove(pass, anchor, parentOf(name)));
  if (insecure) return insecure;
  throw cut;
}

/** Section 5.2: whether a zone starts at `name`, and whether it is signed. */
async function cutAt(pass: Pass, anchor: Name, name: Name): Promise<Cut | Incomplete> {
  const { context } = pass;
  const key = nameKey(name);
  const question = { name, type: Type.DS };
  async function authenticate(): Promise<Cut | Incomplete> {
    const cut = await withDsResponses(pass, question, async (response) => {
      const shown = await cutIn(pass, response, question);
      const isUnsignedHere = shown.kind === 'insecure' && sameName(shown.link.name, name);
      return isUnsignedHere ? unlessBelowSignedCut(pass, anchor, response, shown) : shown;
    });
    if (cut.kind === 'incomplete') return cut;
    context.cuts.set(key, cut);
    // An unsigned delegation higher up is shared under its own name.
    if (sameName(cut.link.name, name)) context.memos.cuts.set(key, cut, context.now);
    return cut;
  }
  return (await cutFromBefore(pass, anchor, name)) ?? oncePerPass(pass, `cut ${key}`, authenticate);
}

/** The zone that signed the proof. An insecure zone or an unsupported anchor has none. */
function signerOf({ link }: Insecure): Name | undefined {
  return link.parent?.zone;
}

/** The cut that was proven before, unless it is unsigned by a signer above a cut that is now signed. */
async function cutFromBefore(pass: Pass, anchor: Name, name: Name): Promise<Cut | undefined> {
  const { context } = pass;
  const key = nameKey(name);
  const known = knownCut(context, key);
  const signer = known?.kind === 'insecure' && signerOf(known);
  const above = signer && (await closestSignedCut(pass, anchor, parentOf(name)));
  if (above && (above.kind === 'incomplete' || isBelow(above.name, signer))) return undefined;
  return known && provenBefore(context, context.cuts, context.memos.cuts, key);
}

/**
 * An opt-out span covers every name below a domain, and still does after the domain is signed. So before
 * it is believed that a name is unsigned, DS is asked for each name between it and the signer.
 */
async function unlessBelowSignedCut(
  pass: Pass,
  anchor: Name,
  response: Response,
  unsigned: Insecure,
): Promise<Insecure | Incomplete> {
  const signer = signerOf(unsigned) ?? anchor;
  const nameInZone = parentOf(unsigned.link.name);
  let result: Insecure | Incomplete = unsigned;
  for (const name of namesBetween(signer, nameInZone)) {
    const cut = await signedCutAt(pass, anchor, name);
    if (cut?.kind === 'signed') {
      const claim = { subject: unsigned.link, nameInZone, response, signers: [signer] };
      throw missingSignature(claim, { last: cut });
    }
    result = cut ?? result;
  }
  return result;
}

async function cutIn(
  pass: Pass,
  response: Response,
  question: Question,
): Promise<Cut | Incomplete> {
  const rrset = answerIn(pass.context, response, question);
  if (rrset) {
    const proof = await authenticateRrset(pass, response, question, rrset);
    if (proof.kind !== 'secure') return proof;
    if (rrset.type === Type.DS) return cutOfDsRrset(rrset, proof.link, pass.context.policy);
    return {
      kind: rrset.type === Type.DNAME ? 'absent' : 'none',
      provenBy: rrset.type,
      link: proof.link,
    };
  }
  const denial = await authenticateDenial(pass, response, question, { ignoresRcode: true });
  if (denial.kind !== 'secure') return denial;
  // RFC 6840 section 4.4: no DS means unsigned only at a name that is proven to be a delegation.
  const { delegation, result, zone, link, rrsets } = denial;
  if (!delegation)
    return {
      kind: result === 'nxdomain' ? 'absent' : 'none',
      provenBy: rrsets[0].rrset.type,
      link,
    };
  const detail = `${nameToText(question.name)} is not signed: ${nameToText(zone)} delegates it with no DS`;
  return insecureAt(link, 'unsigned-delegation', detail);
}

/** How the search for an unsigned delegation stands at a name, when it has found none so far. */
interface CutSearch {
  kind: 'searching';
  /** The deepest cut that is proven. Its link tells the signed zone that it lies in. */
  last: SignedCut | NoCut;
  /** The highest name that is proven not to exist. */
  absent?: Name;
  /** The first DS query below `last` that failed. It may hide an unsigned delegation. */
  failure?: ValidationFailure;
  /** Whether a DS query on the way has no response yet. */
  isIncomplete?: boolean;
}

/** The proof that `name` is at or below an unsigned delegation, if one can be had. */
export async function insecureAbove(
  pass: Pass,
  anchor: Name,
  name: Name,
): Promise<Insecure | Incomplete | undefined> {
  // This puts the closest signed cut on record, and the search starts from there.
  if ((await closestSignedCut(pass, anchor, name))?.kind === 'incomplete') return INCOMPLETE;
  const search = await searchForUnsignedCut(pass, anchor, name).catch(recoverable);
  if (search instanceof ValidationFailure) return undefined;
  if (search.kind === 'insecure') return search;
  return search.isIncomplete ? INCOMPLETE : undefined;
}

/**
 * Looks at the DS RRset of each name from the closest known zone down to `name`. Each cut proves
 * itself, so the search goes on past a response that is lacking or that fails: some servers never
 * answer a DS query for a name that is no zone.
 */
function searchForUnsignedCut(pass: Pass, anchor: Name, name: Name): Promise<Insecure | CutSearch> {
  return oncePerPass(pass, `search ${nameKey(name)}`, async (): Promise<Insecure | CutSearch> => {
    const known = sameName(name, anchor)
      ? anchorCut(pass.context, anchor)
      : await cutFromBefore(pass, anchor, name);
    if (known?.kind === 'insecure') return known;
    if (known?.kind === 'signed') return { kind: 'searching', last: known };

    const above = await searchForUnsignedCut(pass, anchor, parentOf(name));
    if (above.kind === 'insecure') return above;
    const cut = await cutAt(pass, anchor, name).catch(recoverable);
    // Nothing should lie below an absent name, so a failure there does not count. The search goes on
    // even so, since some servers deny an empty non-terminal above a real delegation.
    if (cut instanceof ValidationFailure)
      return above.absent ? above : { ...above, failure: above.failure ?? cut };
    if (cut.kind === 'incomplete') return { ...above, isIncomplete: true };
    if (cut.kind === 'insecure') return cut;
    if (cut.kind === 'signed') return { kind: 'searching', last: cut };
    // The zone above is proven to hold this name, so no failure above it hid a delegation.
    const absent = above.absent ?? (cut.kind === 'absent' ? name : undefined);
    return { ...above, last: cut, absent, failure: undefined };
  });
}

// The chain of trust. To trust a set is to trust its signer's keys; to trust those is to trust the
// signer's DS set, which is a set like any other. The recursion ends at an anchor, since each DS
// step belongs to a shorter name. Unsigned data instead needs an unsigned delegation above it.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, nameKey, namesBetween, parentOf, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { anchorCut, anchorName } from './anchors.js';
import { cutOf, proveKeys, strongestDigests } from './key-set.js';
import { keyTagsToText, readDs } from './records/keys.js';
import {
  type Response,
  findAnswer,
  homeOf,
  lacksDnssec,
  readResponse,
} from './records/response.js';
import { type Rrset, signersOf } from './records/rrset.js';
import { Failure, notInCapture, recoverable } from './state/failure.js';
import { LIMITS } from './state/limits.js';
import { type Insecure, type Link, insecureAt } from './state/link.js';
import { type Cut, type Run, type Zone, ask, recall, remember } from './state/run.js';
import { type SecureDenial, type SecureSet, denialIn, setIn } from './within-zone.js';

/** What a cache is charged for a key, which may come to be imported, and for a DS record. */
const [KEY_BYTES, DS_BYTES] = [2048, 512];

/** What is to be proven: the answer to `question`, which a zone at or above `home` must sign. */
interface Claim {
  question: Question;
  home: Name;
  response: Response;
  signers: Name[];
}

/** Judges the set that answers `question`, or the alias that stands in for it. */
export function judgeSet(
  run: Run,
  response: Response,
  question: Question,
  rrset: Rrset,
): Promise<SecureSet | Insecure> {
  const home = sameName(rrset.name, question.name) ? homeOf(question) : rrset.name;
  const claim = { question: rrset, home, response, signers: signersOf([rrset]) };
  return judge(run, anchorName(run, question), claim, (zone) => setIn(run, zone, response, rrset));
}

/** Judges a response that has no answer to `question`. */
export async function judgeDenial(
  run: Run,
  response: Response,
  question: Question,
  anyResult = false,
): Promise<SecureDenial | Insecure> {
  const anchor = anchorName(run, question);
  const home = homeOf(question);
  const { authority, loose } = response;
  const soas = authority.filter(({ type }) => type === Type.SOA);
  const denials = authority.filter(({ type }) => type === Type.NSEC || type === Type.NSEC3);
  const claim = { question, home, response, signers: signersOf([...soas, ...denials]) };
  if (loose && claim.signers.length === 0)
    return insecureOr(notInCapture(question), run, anchor, home);
  try {
    return await judge(run, anchor, claim, (zone) =>
      denialIn(run, zone, response, question, anyResult || loose),
    );
  } catch (error) {
    const failure = recoverable(error);
    const unproven = failure.reason.code === 'proof-missing';
    const unsigned = failure.reason.code === 'signature-missing' && failure.subject === question;
    if (loose && (unproven || unsigned)) {
      return insecureOr(notInCapture(question), run, anchor, home);
    }
    // With no signed SOA, the signed records may be left from an alias that led to an unsigned zone.
    if (!unproven || signersOf(soas).some((signer) => isAtOrBelow(home, signer))) throw failure;
    return insecureOr(failure, run, anchor, home);
  }
}

async function judge<T>(
  run: Run,
  anchor: Name,
  claim: Claim,
  prove: (zone: Zone) => Promise<T>,
): Promise<T | Insecure> {
  const { question, home, response } = claim;
  // RFC 4035 section 5.3.1: only the zone that holds a name can sign for it.
  const signers = claim.signers.filter(
    (signer) => isAtOrBelow(home, signer) && isAtOrBelow(signer, anchor),
  );

  let failure: Failure | undefined;
  for (const signer of signers.slice(0, LIMITS.signersPerRrset)) {
    try {
      run.source.expect(signer);
      const zone = await zoneNamed(run, anchor, signer);
      return zone.kind === 'insecure' ? zone : await prove(zone);
    } catch (error) {
      const failed = recoverable(error);
      if (failure?.status !== 'bogus') failure = failed;
    }
  }
  if (failure) throw failure;

  run.source.expect(home);
  const cut = await findInsecureCut(run, anchor, home);
  if (cut.kind === 'insecure') return cut;
  const stray =
    claim.signers.length > 0
      ? `; ${nameToText(claim.signers[0])} cannot sign for it`
      : lacksDnssec(response);
  const message = `the response for ${questionToText(question)} has no signature by its zone, ${nameToText(cut.zone)}, which is signed${stray}`;
  throw new Failure('signature-missing', message, question, cut.link);
}

/** Runs a step once in a run, however many paths need it. */
function once<T>(begun: Map<string, Promise<T>>, key: string, step: () => Promise<T>): Promise<T> {
  let result = begun.get(key);
  if (!result) begun.set(key, (result = step()));
  return result;
}

/** The keys of the zone that a signature names. That name is a claim, which its DS set must prove. */
function zoneNamed(run: Run, anchor: Name, name: Name): Promise<Zone | Insecure> {
  const key = nameKey(name);
  return once(run.zonesBegun, key, async () => {
    const known = recall(run, run.zones, key);
    if (known) return known;

    const cut = sameName(name, anchor)
      ? anchorCut(run, name)
      : await cutAt(run, anchor, name).catch((error: unknown) => {
          // A DS query that fails does not matter if the chain ends higher up.
          const failure = recoverable(error);
          if (failure.status === 'bogus') throw failure;
          return insecureOr(failure, run, anchor, parentOf(name));
        });
    if (cut.kind === 'insecure') return cut;
    if (cut.kind !== 'signed') {
      const message = `a signature names ${nameToText(name)} as its signer, but no zone starts there`;
      throw new Failure('signer-not-zone', message, { name, type: Type.DNSKEY }, cut.link);
    }
    const zone = await ask(run, { name, type: Type.DNSKEY }, (reply) =>
      proveKeys(run, cut, readResponse(reply)),
    );
    remember(run, run.zones, key, zone, zone.keyCount * KEY_BYTES);
    return zone;
  });
}

/** Whether a zone starts at `name`, and whether it is signed. */
function cutAt(run: Run, anchor: Name, name: Name): Promise<Cut> {
  const key = nameKey(name);
  return once(run.cutsBegun, key, async () => {
    const known = recall(run, run.cuts, key);
    if (known) return known;
    const question = { name, type: Type.DS };
    const cut = await ask(run, question, (reply) =>
      judgeCut(run, anchor, readResponse(reply), question),
    );
    const bytes = cut.kind === 'signed' ? cut.pointers.length * DS_BYTES : 0;
    if (sameName(cut.link.name, name)) remember(run, run.cuts, key, cut, bytes);
    return cut;
  });
}

async function judgeCut(
  run: Run,
  anchor: Name,
  response: Response,
  question: Question,
): Promise<Cut> {
  const rrset = findAnswer(response, question, anchor);
  if (rrset) {
    const set = await judgeSet(run, response, question, rrset);
    if (set.kind === 'insecure') return set;
    if (rrset.type !== Type.DS)
      return { kind: rrset.type === Type.DNAME ? 'absent' : 'none', link: set.link };
    const records = rrset.rdatas.map(readDs);
    const cut = cutOf(
      records,
      { ...set.link, detail: `names ${keyTagsToText(records)}; ${set.link.detail}` },
      run.policy,
    );
    return cut.kind === 'signed' ? { ...cut, pointers: strongestDigests(cut.pointers) } : cut;
  }
  const denial = await judgeDenial(run, response, question, true);
  if (denial.kind === 'insecure') return denial;
  // RFC 6840 section 4.4: no DS means unsigned only at a name that is proven to be a delegation.
  if (!denial.delegation)
    return { kind: denial.result === 'nxdomain' ? 'absent' : 'none', link: denial.link };
  const message = `${nameToText(question.name)} is not signed: ${nameToText(denial.zone)} delegates it with no DS`;
  return insecureAt(denial.link, 'unsigned-delegation', message);
}

/** The proof that `name` is under an unsigned delegation. Without one, `failure` stands. */
async function insecureOr(failure: Failure, run: Run, anchor: Name, name: Name): Promise<Insecure> {
  const cut = await findInsecureCut(run, anchor, name).catch(recoverable);
  if (cut instanceof Failure || cut.kind !== 'insecure') throw failure;
  return cut;
}

/** Finds the unsigned delegation at or above `name`, or else the signed zone that holds it. */
async function findInsecureCut(
  run: Run,
  anchor: Name,
  name: Name,
): Promise<Insecure | { kind: 'secure'; zone: Name; link: Link }> {
  const known = namesBetween(anchor, name).map((step) => recall(run, run.cuts, nameKey(step)));
  const start =
    known.findLast((cut) => cut?.kind === 'signed' || cut?.kind === 'insecure') ??
    anchorCut(run, anchor);
  if (start.kind === 'insecure') return start;

  let { link } = start;
  let zone = link.name;
  let failure: Failure | undefined;
  let absent = false;
  const names = namesBetween(zone, name);
  while (names.length > 0) {
    // Each step proves itself, so one that fails or hangs need not hold up the others.
    const steps = names
      .splice(0, run.source.lookahead)
      .map((step) => cutAt(run, anchor, step).catch(recoverable));
    for (const cut of await firstInsecureOrAll(steps)) {
      if (cut instanceof Failure) {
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
  }
  if (failure) throw failure;
  return { kind: 'secure', zone, link };
}

function firstInsecureOrAll(steps: Promise<Cut | Failure>[]): Promise<(Cut | Failure)[]> {
  return new Promise((resolve, reject) => {
    const watched = steps.map(async (step) => {
      const cut = await step;
      if (!(cut instanceof Failure) && cut.kind === 'insecure') resolve([cut]);
      return cut;
    });
    Promise.all(watched).then(resolve, reject);
  });
}

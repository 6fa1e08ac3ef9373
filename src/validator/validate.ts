// The validator's entry: a function from the responses so far to a verdict, or to the questions that
// it still needs. It follows the question's CNAME chain, and gives each RRset and denial to chain.ts.
import type { ReasonFields } from '../reason.js';
import { type Question, questionToText, sameQuestion } from '../wire/message.js';
import { type Name, isBelow, nameKey, replaceSuffix } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { allowingForLooseRecords, conflictAbove } from './captures.js';
import { authenticateDenial, authenticateRrset, insecureAbove } from './chain.js';
import { type Context, oncePerResponse } from './context.js';
import { negativeTtl } from './denial.js';
import { cutOfDsRrset } from './ds.js';
import { ValidationFailure, recoverable } from './errors.js';
import { type Evidence, type Incomplete, type Pass, answerIn, withResponse } from './evidence.js';
import { spend } from './limits.js';
import { type Insecure, type Link, type Secure, extend, responsesOf } from './link.js';
import { type Response, findRrset, rrsetsOfType } from './response.js';
import type { Rrset } from './rrset.js';
import { anchorName, closestAnchor } from './trust-anchor.js';
import { type ProofWarning, warningsOnAnswer } from './warnings.js';

/** One name of a CNAME chain, from the name that was asked for to the one where the chain ends. */
export interface CnameStep {
  name: Name;
  link: Link;
  /** Where it leads, if it is an alias. */
  target?: Name;
  /** The zone that signed this step, if it is Secure. */
  zone?: Name;
  /** Why it is not, if it is Insecure. */
  reason?: ReasonFields;
}

/** What stands at the end of the CNAME chain. */
export interface Outcome {
  result: 'answer' | 'nodata' | 'nxdomain';
  name: Name;
  rdatas: Uint8Array[];
  wildcard: boolean;
  /** Empty unless the last step is Secure. */
  warnings: ProofWarning[];
}

export type Verdict =
  | { status: 'secure'; steps: CnameStep[]; outcome: Outcome }
  | { status: 'insecure'; steps: CnameStep[]; outcome: Outcome; reason: ReasonFields }
  | {
      status: 'bogus' | 'indeterminate';
      /** Those that held before the failure. */
      steps: CnameStep[];
      reason: ReasonFields;
      failure: Pick<ValidationFailure, 'subject' | 'after' | 'atFault' | 'keys'>;
    };

export interface Validated {
  verdict: Verdict;
  /** The responses that the verdict rests on. */
  responses: Uint8Array[];
  /** What each Secure step has shown about its zone. */
  facts: Secure[];
}

/** How far one response takes a question. */
type Progress =
  | Incomplete
  /** The CNAME chain goes on, and this response says nothing about its target. */
  | { kind: 'unfinished'; question: Question }
  | { kind: 'answered' | 'denied' | 'unauthenticated-denial'; outcome: Outcome };

/** The steps of the CNAME chain so far, each with its proof. */
type ProvenSteps = { step: CnameStep; proof: Secure | Insecure }[];

/**
 * Makes one pass over the evidence. Call it again with the same context once there is more.
 * In `needs`, the first question is the one to ask. The others may be asked along with it.
 */
export async function validate(
  context: Context,
  question: Question,
  evidence: Evidence,
): Promise<Validated | { needs: Question[] }> {
  const pass: Pass = { context, evidence, needs: new Map(), results: new Map() };
  const proven: ProvenSteps = [];
  const ending = await followCnameChain(pass, question, proven).catch((error: unknown) => {
    if (error instanceof ValidationFailure) return error;
    throw error;
  });
  if ('kind' in ending) return { needs: [...pass.needs.values()] };

  const conflict = ending instanceof ValidationFailure ? conflictAbove(context, ending) : undefined;
  const responses = new Set(context.used.values());
  for (const link of context.reused) for (const bytes of responsesOf(link)) responses.add(bytes);
  return {
    verdict: verdictOf(
      ending,
      proven.map(({ step }) => step),
      conflict,
    ),
    responses: [...responses],
    facts: proven.map(({ proof }) => proof).filter((proof) => proof.kind === 'secure'),
  };
}

/**
 * Makes one pass in search of a proof that `name` is at or below a delegation with no DS RRset. It takes
 * no response for the name itself. An opt-out span counts, since it may hold any such delegation.
 */
export async function searchUnsignedDelegation(
  context: Context,
  name: Name,
  evidence: Evidence,
): Promise<{ reason?: ReasonFields; needs?: Question[] }> {
  const pass: Pass = { context, evidence, needs: new Map(), results: new Map() };
  const anchor = closestAnchor(context, name);
  const found = await (anchor && insecureAbove(pass, anchor, name))?.catch((error: unknown) => {
    if (error instanceof ValidationFailure) return undefined;
    throw error;
  });
  if (found?.kind === 'incomplete') return { needs: [...pass.needs.values()] };
  // A zone whose algorithm is not supported is Insecure too, but it is signed.
  const isUnsigned =
    found?.reason.code === 'unsigned-delegation' || found?.reason.code === 'opt-out';
  return isUnsigned ? { reason: found.reason } : {};
}

function verdictOf(
  ending: Outcome | ValidationFailure,
  steps: CnameStep[],
  conflict: Link | undefined,
): Verdict {
  if (ending instanceof ValidationFailure) {
    // The failure itself is not kept, since its subject holds on to the whole reply.
    const { status, reason, subject, after, atFault, keys } = ending;
    const failure = { subject: { name: subject.name, type: subject.type }, after, atFault, keys };
    if (!conflict) return { status, steps, reason, failure };
    return { status, steps, reason: { ...reason, conflictAt: nameToText(conflict.name) }, failure };
  }
  // The chain is as strong as its weakest step.
  const reason = steps.find((step) => step.reason)?.reason;
  return reason
    ? { status: 'insecure', steps, outcome: ending, reason }
    : { status: 'secure', steps, outcome: ending };
}

/** Takes one response after another, since a server may stop halfway along the chain. */
async function followCnameChain(
  pass: Pass,
  question: Question,
  proven: ProvenSteps,
): Promise<Outcome | Incomplete> {
  let progress: Progress = { kind: 'unfinished', question };
  let judged = pass.evidence.onlyResponse;
  while (progress.kind === 'unfinished') {
    const target: Question = progress.question;
    // This throws if no trust anchor covers the name. No response could help then.
    anchorName(pass.context, target);
    // Each response starts from the same steps. A failure is the first response's, and so are its steps.
    let steps = proven;
    let failedSteps: ProvenSteps | undefined;
    async function authenticate(response: Response): Promise<Progress> {
      steps = [...proven];
      try {
        return await followWithin(pass, response, target, steps);
      } catch (error) {
        failedSteps ??= steps;
        throw error;
      }
    }
    try {
      const judge = allowingForLooseRecords(pass.context, target, authenticate);
      progress = await withResponse(pass, target, judge, judged);
      proven.push(...steps.slice(proven.length));
    } catch (error) {
      proven.push(...(failedSteps ?? proven).slice(proven.length));
      throw error;
    }
    judged = undefined;
  }
  return progress.kind === 'incomplete' ? progress : progress.outcome;
}

/** Authenticates as much of the CNAME chain as one response holds. */
async function followWithin(
  pass: Pass,
  response: Response,
  first: Question,
  proven: ProvenSteps,
): Promise<Progress> {
  const { context } = pass;
  for (let question = first; ;) {
    const rrset = answerIn(context, response, question);
    if (!rrset && question === first) return endInDenial(pass, response, question, proven);
    if (!rrset) return afterLastAlias(pass, response, question, proven);

    const proof = await authenticateRrset(pass, response, question, rrset);
    if (proof.kind === 'incomplete') return proof;
    const { name, type } = question;
    const step = stepAt(name, proof, rrset, context.now + rrset.ttl);
    proven.push({ step, proof });
    const wildcard = proof.kind === 'secure' && proof.wildcard;
    const answered = (rdatas: Uint8Array[]): Progress => ({
      kind: 'answered',
      outcome: {
        result: 'answer',
        name,
        rdatas,
        wildcard,
        warnings: proof.kind === 'secure' ? warningsOnAnswer(response, { name, type }) : [],
      },
    });
    if (rrset.type === Type.DS && proof.kind === 'secure') rememberCut(pass, rrset, proof.link);
    if (sameQuestion(rrset, question)) return answered(rrset.rdatas);
    const target = aliasTarget(rrset, name, proof.link);
    // The CNAME that a DNAME stands for answers a question for CNAME (RFC 6672 section 3.1).
    if (type === Type.CNAME) return answered([target]);
    step.target = target;
    // Only the longest chain is charged, so that neither a pass nor a forged response counts twice.
    if (proven.length > context.budget.spent.aliasLinks)
      spend(context.budget, 'aliasLinks', question);
    question = { name: target, type };
  }
}

/**
 * A DS RRset that the caller asked for guards its zone against replayed proofs, like one that a chain of
 * trust needed. In a capture it does so already, and there the cut may rest on several DS RRsets.
 */
function rememberCut({ context, evidence }: Pass, rrset: Rrset, link: Link): void {
  const cut = evidence.dsAtHand ? undefined : cutOfDsRrset(rrset, link, context.policy);
  if (cut?.kind === 'signed') context.memos.cuts.set(nameKey(cut.name), cut, context.now);
}

function aliasTarget(alias: Rrset, name: Name, after: Link): Name {
  // RFC 2181 section 10.1: an alias has one target.
  const isSingle = alias.rdatas.length === 1;
  const target = isSingle && replaceSuffix(name, alias.name, alias.rdatas[0]);
  if (target) return target;
  const detail = isSingle
    ? `turns ${nameToText(name)} into a name that is too long`
    : 'has several targets';
  throw new ValidationFailure('alias-unusable', `${questionToText(alias)} ${detail}`, alias, after);
}

/** The response says that there is no answer. In an unsigned zone, its word is all there is. */
async function endInDenial(
  pass: Pass,
  response: Response,
  question: Question,
  proven: ProvenSteps,
): Promise<Progress> {
  const proof = await authenticateDenial(pass, response, question);
  if (proof.kind === 'incomplete') return proof;
  const [soa] = rrsetsOfType(response.authority, Type.SOA);
  const step = stepAt(
    question.name,
    proof,
    question,
    pass.context.now + (soa ? negativeTtl(soa) : 0),
  );
  proven.push({ step, proof });
  const claimed = response.nxdomain ? 'nxdomain' : 'nodata';
  const result = proof.kind === 'secure' ? proof.result : claimed;
  const warnings = proof.kind === 'secure' ? proof.warnings : [];
  // The proof that a delegation is unsigned does deny its DS RRset.
  const isAuthenticated =
    proof.kind === 'secure' || (question.type === Type.DS && step.link === proof.link);
  return {
    kind: isAuthenticated ? 'denied' : 'unauthenticated-denial',
    outcome: { result, name: question.name, rdatas: [], wildcard: false, warnings },
  };
}

/** The response has nothing for an alias's target. Either it denies the target, or it stopped halfway. */
async function afterLastAlias(
  pass: Pass,
  response: Response,
  question: Question,
  proven: ProvenSteps,
): Promise<Progress> {
  // An authoritative server may follow an alias to its own apex, and deny DS there. The DS RRset is in
  // the parent zone (RFC 4035 section 3.1.4.1), so the target has to be asked for.
  const apex = { name: question.name, type: Type.SOA };
  if (question.type === Type.DS && findRrset(response.authority, apex))
    return { kind: 'unfinished', question };
  if (response.ending === 'denial') {
    const rest = oncePerResponse(pass.context, response, 'rest', () =>
      withoutWildcardProofs(response),
    );
    return endInDenial(pass, rest, question, proven);
  }
  if (response.ending === 'unclear') {
    // Only a Secure denial counts here. For anything less, the target is asked for.
    const last: ProvenSteps = [];
    const progress = await endInDenial(pass, response, question, last).catch(recoverable);
    if (progress instanceof ValidationFailure) {
      if (!isLackOfProof(progress)) throw progress;
    } else if (progress.kind === 'incomplete' || last[0].proof.kind === 'secure') {
      proven.push(...last);
      return progress;
    }
  }
  return { kind: 'unfinished', question };
}

/** Records signed above the zone that denies the target were there to prove a wildcard alias. */
function withoutWildcardProofs(response: Response): Response {
  const [soa] = rrsetsOfType(response.authority, Type.SOA);
  const isFromAbove = ({ signatures }: Rrset): boolean =>
    soa && signatures.some(({ signer }) => isBelow(soa.name, signer));
  return { ...response, authority: response.authority.filter((rrset) => !isFromAbove(rrset)) };
}

/** Whether a proof is merely absent, with no sign that anything was forged. */
function isLackOfProof({ status, reason: { code } }: ValidationFailure): boolean {
  return status === 'indeterminate' || code === 'proof-missing' || code === 'signature-missing';
}

/** Unsigned data gets a link of its own, which holds until `expires`. */
function stepAt(
  name: Name,
  proof: Secure | Insecure,
  subject: Question,
  expires: number,
): CnameStep {
  const { link } = proof;
  if (proof.kind === 'secure') return { name, link, zone: proof.zone };
  return {
    name,
    link: sameQuestion(link, subject)
      ? link
      : extend(link, subject, { detail: 'not validated', expires }),
    reason: proof.reason,
  };
}

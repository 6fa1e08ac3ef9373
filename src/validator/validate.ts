// The validator's entry: follows one question through its aliases to a verdict. Each set and denial
// on the way goes to chain.ts, which is RFC 4035 section 5.
import { type Question, questionToText, sameQuestion } from '../wire/message.js';
import { type Name, isBelow, replaceSuffix } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { anchorName } from './trust-anchor.js';
import { authenticateDenial, authenticateRrset } from './chain.js';
import { negativeTtl } from './denial.js';
import { type Response, findAnswer, rrsetsOfType } from './response.js';
import type { Rrset } from './rrset.js';
import { ValidationFailure, recoverable } from './failure.js';
import { resetAliasLinks, spend } from './limits.js';
import { type Insecure, type Link, extend } from './link.js';
import type { Reason } from '../reason.js';
import { type Run, ask } from './context.js';
import type { CnameStep, Leg, Outcome } from './steps.js';
import type { SecureDenial, SecureSet } from './within-zone.js';

export type Verdict =
  | { status: 'secure'; steps: CnameStep[]; outcome: Outcome }
  | { status: 'insecure'; steps: CnameStep[]; outcome: Outcome; reason: Reason }
  | {
      status: 'bogus' | 'indeterminate';
      steps: CnameStep[];
      reason: Reason;
      failure: Pick<ValidationFailure, 'subject' | 'after'>;
    };

/** Rejects only if the source does so with something other than a `ValidationFailure`. */
export async function validate(run: Run, question: Question): Promise<Verdict> {
  const steps: CnameStep[] = [];
  try {
    let leg: Leg = { kind: 'unfinished', question };
    while (leg.kind === 'unfinished') {
      const asked: Question = leg.question;
      const proven = steps.length;
      anchorName(run, asked); // with no anchor, no response could help
      leg = await ask(run, asked, (response) => {
        // Forget the aliases that a rejected response had added.
        steps.length = proven;
        resetAliasLinks(run.budget, proven);
        return followAliases(run, response, asked, steps);
      });
    }
    if (leg.kind !== 'answered') steps.push(leg.hop);
    if (run.budget.exceeded) throw run.budget.exceeded;
    // The chain is as strong as its weakest link.
    const { outcome } = leg;
    const reason = steps.find((hop) => hop.reason)?.reason;
    return reason
      ? { status: 'insecure', steps, outcome, reason }
      : { status: 'secure', steps, outcome };
  } catch (error) {
    if (!(error instanceof ValidationFailure)) throw error;
    // Nothing more is kept, since the error's stack and its set hold on to the whole reply.
    const { status, reason, subject, after } = error;
    const { name, type } = subject;
    return { status, steps, reason, failure: { subject: { name, type }, after } };
  }
}

/** Authenticates as much of the alias chain as one response holds. */
async function followAliases(
  run: Run,
  response: Response,
  asked: Question,
  steps: CnameStep[],
): Promise<Leg> {
  for (let question = asked; ;) {
    const rrset = findAnswer(response, question, anchorName(run, question));
    if (!rrset) return (question === asked ? denial : afterLastAlias)(run, response, question);

    const set = await authenticateRrset(run, response, question, rrset);
    const { name, type } = question;
    steps.push(hopAt(name, set, rrset, run.now + rrset.ttl));
    const answered = (rdatas: Uint8Array[]): Leg => ({
      kind: 'answered',
      outcome: { result: 'answer', name, rdatas, wildcard: set.kind === 'secure' && set.wildcard },
    });
    if (sameQuestion(rrset, question)) return answered(rrset.rdatas);
    const target = aliasTarget(rrset, name, set.link);
    // The CNAME that a DNAME stands for answers a question for CNAME (RFC 6672 section 3.1).
    if (type === Type.CNAME) return answered([target]);
    spend(run.budget, 'aliasLinks', question);
    question = { name: target, type };
  }
}

function aliasTarget(alias: Rrset, name: Name, after: Link): Name {
  const single = alias.rdatas.length === 1; // RFC 2181 section 10.1
  const target = single && replaceSuffix(name, alias.name, alias.rdatas[0]);
  if (target) return target;
  const problem = single
    ? `turns ${nameToText(name)} into a name that is too long`
    : 'has several targets';
  throw new ValidationFailure(
    'alias-unusable',
    `${questionToText(alias)} ${problem}`,
    alias,
    after,
  );
}

/** The response says that there is no answer. In an unsigned zone, its word is all there is. */
async function denial(run: Run, response: Response, question: Question): Promise<Leg> {
  const proof = await authenticateDenial(run, response, question);
  const claimed = response.nxdomain ? 'nxdomain' : 'nodata';
  const result = proof.kind === 'secure' ? proof.result : claimed;
  const outcome: Outcome = { result, name: question.name, rdatas: [], wildcard: false };
  const [soa] = rrsetsOfType(response.authority, Type.SOA);
  const hop = hopAt(question.name, proof, question, run.now + (soa ? negativeTtl(soa) : 0));
  return { kind: hop.link === proof.link ? 'denied' : 'hearsay', outcome, hop };
}

/** The response has nothing for an alias's target. It denies the target, or it stopped halfway. */
async function afterLastAlias(run: Run, response: Response, question: Question): Promise<Leg> {
  if (response.ending === 'denial') return denial(run, withoutLeftovers(response), question);
  if (response.ending === 'unclear') {
    const leg = await denial(run, response, question).catch(recoverable);
    if (leg instanceof ValidationFailure && !isMereLack(leg)) throw leg;
    if ('hop' in leg && leg.hop.zone) return leg;
  }
  return { kind: 'unfinished', question };
}

/** Records signed above the zone that denies the target were there for a wildcard alias. */
function withoutLeftovers(response: Response): Response {
  const [soa] = rrsetsOfType(response.authority, Type.SOA);
  const isLeftover = ({ signatures }: Rrset): boolean =>
    soa && signatures.some(({ signer }) => isBelow(soa.name, signer));
  return { ...response, authority: response.authority.filter((set) => !isLeftover(set)) };
}

/** Nothing was forged. There is just no proof. */
function isMereLack({ status, reason: { code } }: ValidationFailure): boolean {
  return status === 'indeterminate' || code === 'proof-missing' || code === 'signature-missing';
}

/** Unsigned data gets a link of its own, which holds until `expires`. */
function hopAt(
  name: Name,
  found: SecureSet | SecureDenial | Insecure,
  subject: Question,
  expires: number,
): CnameStep {
  const { link } = found;
  if (found.kind === 'secure') return { name, link, zone: found.zone, proven: found.proven };
  const unsigned = { detail: 'not validated', expires };
  return {
    name,
    link: sameQuestion(link, subject) ? link : extend(link, subject, unsigned),
    reason: found.reason,
  };
}

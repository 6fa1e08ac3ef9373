// The validator's entry: follows one question through its aliases to a verdict.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isBelow, replaceSuffix, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { anchorName } from './anchors.js';
import { judgeDenial, judgeSet } from './chain.js';
import { negativeTtl } from './proofs/denial.js';
import { type Response, findAnswer, readResponse } from './records/response.js';
import type { Rrset } from './records/rrset.js';
import { Failure, notInCapture, recoverable } from './state/failure.js';
import { resetAliasLinks, spend } from './state/limits.js';
import { type Insecure, type Link, extend } from './state/link.js';
import type { Reason } from './state/reason.js';
import { type Run, ask } from './state/run.js';

/** The judgment on one name of an alias chain. */
export interface Hop {
  link: Link;
  /** The signer, if Secure. */
  zone?: Name;
  /** Why not, if Insecure. */
  reason?: Reason;
}

/** What stands at the end of the alias chain. */
export interface Outcome {
  result: 'answer' | 'nodata' | 'nxdomain';
  name: Name;
  rdatas: Uint8Array[];
  wildcard: boolean;
}

export type Verdict =
  | { status: 'secure'; hops: Hop[]; outcome: Outcome }
  | { status: 'insecure'; hops: Hop[]; outcome: Outcome; reason: Reason }
  | {
      status: 'bogus' | 'indeterminate';
      hops: Hop[];
      reason: Reason;
      failure: Pick<Failure, 'subject' | 'after'>;
    };

/** Rejects only if the source does so with something other than a `Failure`. */
export async function validate(run: Run, question: Question): Promise<Verdict> {
  const hops: Hop[] = [];
  try {
    let next: Question | Outcome = question;
    while (!('result' in next)) {
      const asked: Question = next;
      const proven = hops.length;
      anchorName(run, asked); // with no anchor, no response could help
      next = await ask(run, asked, (reply) => {
        // Forget the aliases that a rejected reply had added.
        hops.length = proven;
        resetAliasLinks(run.budget, proven);
        return follow(run, readResponse(reply), asked, hops);
      });
    }
    if (run.budget.exceeded) throw run.budget.exceeded;
    // The chain is as strong as its weakest link.
    const reason = hops.find((hop) => hop.reason)?.reason;
    return reason
      ? { status: 'insecure', hops, outcome: next, reason }
      : { status: 'secure', hops, outcome: next };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // Nothing more is kept, since the error's stack and its set hold on to the whole reply.
    const {
      status,
      reason,
      subject: { name, type },
      after,
    } = error;
    return { status, hops, reason, failure: { subject: { name, type }, after } };
  }
}

/** Judges as much of the alias chain as one response holds. Returns its end, or what to ask next. */
async function follow(
  run: Run,
  response: Response,
  asked: Question,
  hops: Hop[],
): Promise<Outcome | Question> {
  for (let question = asked; ;) {
    const rrset = findAnswer(response, question, anchorName(run, question));
    if (!rrset) return endOfChain(run, response, question, question !== asked, hops);

    const set = await judgeSet(run, response, question, rrset);
    hops.push(set.kind === 'secure' ? set : unsignedHop(set, rrset, run.now + rrset.ttl));
    const { name, type } = question;
    const wildcard = set.kind === 'secure' && set.wildcard;
    if (rrset.type === type && sameName(rrset.name, name)) {
      return { result: 'answer', name, rdatas: rrset.rdatas, wildcard };
    }
    const target = aliasTarget(rrset, name, set.link);
    // The CNAME that a DNAME stands for answers a question for CNAME (RFC 6672 section 3.1).
    if (type === Type.CNAME) return { result: 'answer', name, rdatas: [target], wildcard };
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
  throw new Failure('alias-unusable', `${questionToText(alias)} ${problem}`, alias, after);
}

/** The response has no answer for `question`: it denies it, or it stopped halfway after an alias. */
async function endOfChain(
  run: Run,
  response: Response,
  question: Question,
  afterAlias: boolean,
  hops: Hop[],
): Promise<Outcome | Question> {
  const { authority, nxdomain, loose } = response;
  const soa = authority.find(({ type }) => type === Type.SOA);
  const halfway = afterAlias && (loose || (!nxdomain && !soa));
  const mayDeny = !loose && authority.some(({ type }) => type === Type.NSEC || type === Type.NSEC3);
  if (halfway && !mayDeny) return question;

  const relevant = afterAlias && soa ? withoutLeftovers(response, soa.name) : response;
  const denial = await judgeDenial(run, relevant, question).catch(recoverable);
  if (denial instanceof Failure) {
    // Then the NSEC records were there for a wildcard alias, and the target is still to be asked.
    if (halfway && isUnproven(denial)) return question;
    throw denial;
  }
  if (denial.kind === 'secure') {
    hops.push(denial);
    return { result: denial.result, name: question.name, rdatas: [], wildcard: false };
  }
  if (halfway) return question;
  const hop = unsignedHop(denial, question, run.now + (soa ? negativeTtl(soa) : 0));
  // Loose records cannot show that an unsigned zone lacks a name.
  if (loose && hop.link !== denial.link) throw notInCapture(question);
  hops.push(hop);
  return {
    result: nxdomain ? 'nxdomain' : 'nodata',
    name: question.name,
    rdatas: [],
    wildcard: false,
  };
}

/** Records signed above the zone that denies the target were there for a wildcard alias. */
function withoutLeftovers(response: Response, zone: Name): Response {
  const isLeftover = ({ signatures }: Rrset): boolean =>
    signatures.some(({ signer }) => isBelow(zone, signer));
  return { ...response, authority: response.authority.filter((set) => !isLeftover(set)) };
}

function isUnproven({ status, reason }: Failure): boolean {
  return (
    status === 'indeterminate' ||
    reason.code === 'proof-missing' ||
    reason.code === 'signature-missing'
  );
}

function unsignedHop({ link, reason }: Insecure, subject: Question, expires: number): Hop {
  const own = link.type === subject.type && sameName(link.name, subject.name);
  return { link: own ? link : extend(link, subject, { detail: 'not validated', expires }), reason };
}

// A capture can span a key change, and so hold several DS or DNSKEY RRsets for a zone. Each is proven
// by itself, and data is Secure if one whole chain of them leads to it. Insecure takes more: a denial of
// DS that another proof contradicts may have been replayed, to make a forgery look unsigned.
import { equalLists } from '../wire/bytes.js';
import { type Question, questionKey, sameQuestion } from '../wire/message.js';
import { Type } from '../wire/types.js';
import { ValidationFailure, isOverBudget } from './errors.js';
import { INCOMPLETE, type Incomplete, type Pass, withResponse } from './evidence.js';
import type { Cut, Link, SignedCut, Zone } from './link.js';
import { type Response, rrsetsOfType } from './response.js';
import type { Rrset } from './rrset.js';

type Authenticate<T> = (response: Response) => Promise<T | Incomplete>;

function isIncomplete(result: { kind: string }): result is Incomplete {
  return result.kind === INCOMPLETE.kind;
}

/** For `catch`: returns a failure that another alternative may make up for. */
function ofOneAlternative(error: unknown): ValidationFailure {
  if (error instanceof ValidationFailure && !isOverBudget(error.reason)) return error;
  throw error;
}

/** Whether two responses differ in nothing that counts but their signatures. */
function sameData(a: Response, b: Response): boolean {
  const dataOf = ({ answer, authority }: Response): Rrset[] => [
    ...answer,
    ...rrsetsOfType(authority, Type.NSEC, Type.NSEC3),
  ];
  const [ours, theirs] = [a, b].map(dataOf);
  const isSame = (rrset: Rrset, other: Rrset): boolean =>
    sameQuestion(rrset, other) && equalLists(rrset.rdatas, other.rdatas);
  return ours.length === theirs.length && ours.every((rrset, i) => isSame(rrset, theirs[i]));
}

/** What each of the responses proves. Data that is proven is not checked again under other signatures. */
async function proveEach<T extends { kind: string }>(
  pass: Pass,
  question: Question,
  responses: readonly Response[],
  authenticate: Authenticate<T>,
): Promise<{ proven: T[]; failure?: ValidationFailure } | Incomplete> {
  const held: Response[] = [];
  const proven: T[] = [];
  let failure: ValidationFailure | undefined;
  for (const response of responses) {
    if (held.some((other) => sameData(other, response))) continue;
    const result = await withResponse(pass, question, authenticate, response).catch(
      ofOneAlternative,
    );
    if (result instanceof ValidationFailure) {
      failure ??= result;
    } else {
      if (isIncomplete(result)) return result;
      held.push(response);
      proven.push(result);
    }
  }
  pass.context.used.set(questionKey(question), (held[0] ?? responses[0]).bytes);
  return { proven, failure };
}

function alternativesFor(
  { evidence }: Pass,
  question: Question,
): { responses: readonly Response[]; superseded?: readonly Response[] } | undefined {
  const received = evidence.received.get(questionKey(question));
  return received && 'responses' in received && received.areAlternatives ? received : undefined;
}

/** The link, made to be remembered no longer than any of the proofs that it was chosen from. */
function expiringWith(link: Link, all: readonly { link: Link }[]): Link {
  return { ...link, expires: Math.min(...all.map((one) => one.link.expires)) };
}

/** Gives the zone that the DNSKEY responses prove, with the `others` if several hold. */
export async function withKeyResponses(
  pass: Pass,
  question: Question,
  authenticate: Authenticate<Zone>,
): Promise<Zone | Incomplete> {
  const received = alternativesFor(pass, question);
  if (!received) return withResponse(pass, question, authenticate);
  const result = await proveEach(pass, question, received.responses, authenticate);
  if ('kind' in result) return result;
  const [first, ...others] = result.proven;
  if (!first) throw result.failure;
  const keyCount = result.proven.reduce((sum, zone) => sum + zone.keyCount, 0);
  return { ...first, link: expiringWith(first.link, result.proven), keyCount, others };
}

function signedAt({ link }: Cut): number {
  return link.signedAt ?? link.period?.from ?? Infinity;
}

/** Of cuts that disagree, those that ask for signatures count. */
function strictest(cuts: readonly Cut[]): Cut {
  const contradictedBy = cuts.find(({ kind }) => kind === 'insecure')?.link;
  const noted = <T extends Cut>(cut: T): T => ({
    ...cut,
    link: { ...expiringWith(cut.link, cuts), contradictedBy },
  });
  const [signed, ...others] = cuts
    .filter((cut): cut is SignedCut => cut.kind === 'signed')
    .map(noted);
  if (signed) return { ...signed, others };
  const noCut = cuts.find(({ kind }) => kind !== 'insecure');
  return noCut ? noted(noCut) : cuts[0];
}

/** Gives the cut that the DS responses prove. */
export async function withDsResponses(
  pass: Pass,
  question: Question,
  authenticate: Authenticate<Cut>,
): Promise<Cut | Incomplete> {
  const received = alternativesFor(pass, question);
  if (!received) return withResponse(pass, question, authenticate);
  const { responses, superseded = [] } = received;
  const result = await proveEach(pass, question, responses, authenticate);
  if ('kind' in result) return result;
  const { proven, failure } = result;
  if (proven.length === 0) throw failure;
  const cut = strictest(proven);
  if (cut.kind !== 'insecure' || superseded.length === 0) return cut;

  // A parent that removes a DS RRset signs the denial then. An older denial cannot have replaced it.
  const earlier = await proveEach(pass, question, superseded, authenticate);
  if ('kind' in earlier) return earlier;
  pass.context.reused.push(cut.link);
  const deniedAt = Math.max(...proven.map(signedAt));
  return strictest([
    ...proven,
    ...earlier.proven.filter((one) => one.kind === 'signed' && signedAt(one) > deniedAt),
  ]);
}

/**
 * Gives what `prove` makes of the first of a zone's DNSKEY RRsets, or a cut's DS RRsets, that will do.
 * If none does, it throws the failure with one that had the key, since that says the most.
 */
export function withAnyOf<From extends { link: Link; others?: From[] }, T>(
  { context }: Pass,
  first: From,
  prove: (from: From, index: number) => Promise<T>,
): Promise<T> {
  const { others } = first;
  if (!others?.length) return prove(first, 0);
  async function tryEach(all: readonly From[]): Promise<T> {
    const failures: ValidationFailure[] = [];
    for (const [index, from] of all.entries()) {
      context.reused.push(from.link);
      const result = await prove(from, index).catch(ofOneAlternative);
      if (!(result instanceof ValidationFailure)) return result;
      failures.push(result);
    }
    throw failures.find(({ reason }) => reason.code !== 'key-missing') ?? failures[0];
  }
  return tryEach([first, ...others]);
}

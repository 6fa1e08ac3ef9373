// Fills in a reason's `servers` and `hints`: which server is at fault, and whether another would help.
import { RealmproofError } from '../errors.js';
import { type Hint, type ReasonFields, type ServerReport, reasonOf } from '../reason.js';
import { isChainQuestion } from '../validator/response.js';
import { type Message, type Question, extendedErrors, questionToText } from '../wire/message.js';
import { Type } from '../wire/types.js';
import { isBlockedByPolicy } from './upstream/exchange.js';
import type { Query, Reply } from './upstream/query.js';

/** How one question has fared in a live lookup. */
export interface Fetched {
  question: Question;
  /** At most one from each server, in the order of their arrival. */
  replies: Reply[];
  /** The latest query for it, unless that has brought a reply. */
  query: Query | undefined;
}

const ANOTHER_SERVER: Hint = { code: 'another-server' };

export function hasSignatures({ message: { answer, authority } }: Reply): boolean {
  return [answer, authority].some((section) => section.some(({ type }) => type === Type.RRSIG));
}

/** One answer without signatures may be the zone's fault. A DS, a DNSKEY or a missing DO bit is not. */
function showsStripping({ message: { questions, edns } }: Reply): boolean {
  return isChainQuestion(questions[0]) || !edns?.dnssecOk;
}

/** The report on a reply that did not validate. There is none if it would say nothing. */
export function reportOnReply(message: Message, server?: string): ServerReport | undefined {
  const detail = extendedErrors(message)
    .map(({ text }) => text)
    .join(', ');
  if (!server && !detail) return undefined;
  return { ...(server && { server }), outcome: 'replied', ...(detail && { detail }) };
}

function reportsOnQuery({ exchanges }: Query, excluded: readonly string[]): ServerReport[] {
  const notAsked = 'was not asked, since a plain server never stands in for an encrypted one';
  return [
    ...exchanges.map(({ server: { name }, detail }) => ({ ...(name && { server: name }), detail })),
    ...excluded.map((server) => ({ server, detail: notAsked })),
  ].map((report) => ({ ...report, outcome: 'no-reply' }));
}

/** The reason for a question that got no reply at all. */
export function noReplyReason(
  { question, query }: Fetched,
  isTimeout: boolean,
  excluded: readonly string[],
): ReasonFields {
  // A transport that is built on `replay` rejects with the reason that the capture itself gives.
  const error = query?.exchanges[0].error;
  if (error instanceof RealmproofError && error.reason?.code === 'capture-incomplete')
    return reasonOf(error.reason.code, error.reason.detail ?? error.message);

  const code = isTimeout ? 'timeout' : 'server-failure';
  const detail = `no answer${isTimeout ? ' in time' : ''} for ${questionToText(question)}`;
  if (!query) {
    const why = isTimeout
      ? 'the time ran out before it could be asked'
      : 'the system names no server';
    return reasonOf(code, `${detail}: ${why}`);
  }
  const isUnfit = query.exchanges.some((exchange) => exchange.isUnfit);
  return reasonOf(code, detail, {
    servers: reportsOnQuery(query, excluded),
    ...(isUnfit && { hints: [ANOTHER_SERVER] }),
  });
}

/** Adds the senders to a Bogus reason. `heard` are all the replies of the lookup. */
export function withSenders(
  reason: ReasonFields,
  { replies, query }: Fetched,
  heard: readonly Reply[],
  excluded: readonly string[],
): ReasonFields {
  const isListed = replies.some(({ server }) => server.name);
  // A fault at the DS rests on a signed DS RRset, which an earlier lookup may have brought.
  const isStripped =
    isListed && !reason.dsFault && !heard.some(hasSignatures) && heard.some(showsStripping);
  const isBlocked = isListed && replies.some(({ message }) => isBlockedByPolicy(message));
  const senders = replies
    .map(({ message, server }) => reportOnReply(message, server.name))
    .filter((report) => report !== undefined)
    .map((report): ServerReport => (isStripped ? { ...report, outcome: 'stripped' } : report));
  if (senders.length === 0) return reason;
  const servers = query ? [...senders, ...reportsOnQuery(query, excluded)] : senders;
  if (isStripped) return { ...reason, servers, hints: [ANOTHER_SERVER] };
  return {
    ...reason,
    servers,
    ...(isBlocked && { hints: [...(reason.hints ?? []), ANOTHER_SERVER] }),
  };
}

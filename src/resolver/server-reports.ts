// Fills in a reason's `servers` and `hints`: which server is at fault, and whether another would help.
import { RealmproofError } from '../errors.js';
import { type Hint, type ReasonFields, type ServerReport, reasonOf } from '../reason.js';
import { isChainQuestion } from '../validator/response.js';
import { type Message, extendedErrors, questionToText } from '../wire/message.js';
import { nameToText } from '../wire/text/names.js';
import type { Fetched } from './fetched.js';
import type { Query } from './upstream/query.js';
import { type Reply, type Route, hasSignatures, isToRoot } from './upstream/route.js';
import type { ServerList } from './upstream/server-list.js';
import { isBlockedByPolicy } from './upstream/transmission.js';

/** What a reason needs to know of the resolver's servers. */
interface ListedServers {
  serverList: Pick<ServerList, 'excluded'>;
  suggestsRoot: boolean;
}

const ANOTHER_SERVER: Hint = { code: 'another-server' };
const ASK_ROOT: Hint = { code: 'ask-root' };
const ENCRYPTED_SERVER: Hint = { code: 'encrypted-server' };

/** What the user can try about servers that will not do. If `root` is one, port 53 itself is the trouble. */
function waysOut(unfit: readonly Route[], { suggestsRoot }: ListedServers): Hint[] {
  if (unfit.some(isToRoot)) return [ENCRYPTED_SERVER];
  return suggestsRoot ? [ANOTHER_SERVER, ASK_ROOT] : [ANOTHER_SERVER];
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
    ...exchanges
      .filter(({ route }) => !route.isTcpOnly)
      .map(({ route: { upstream }, report: { detail } }) => ({
        ...(upstream.name && { server: upstream.name }),
        detail,
      })),
    ...excluded.map((server) => ({ server, detail: notAsked })),
  ].map((report) => ({ ...report, outcome: 'no-reply' }));
}

function unfitRoutes(query: Query | undefined): Route[] {
  return query?.exchanges.filter(({ report }) => report.isUnfit).map(({ route }) => route) ?? [];
}

function nameOfSender({ sender, zone }: Reply): string | undefined {
  return zone ? `${sender.name} (for ${nameToText(zone)})` : sender.name;
}

/** The reason for a question that got no reply at all. */
export function noReplyReason(
  { question, query }: Fetched,
  isTimeout: boolean,
  listed: ListedServers,
): ReasonFields {
  // A transport that is built on `replay` rejects with the reason that the capture itself gives.
  const error = query?.exchanges[0]?.report.error;
  if (error instanceof RealmproofError && error.reason?.code === 'capture-incomplete')
    return reasonOf(error.reason.code, error.reason.detail ?? error.message);

  const limit = query?.exchanges.map(({ report }) => report.limit).find(Boolean);
  if (query && limit)
    return { ...limit, servers: reportsOnQuery(query, listed.serverList.excluded) };

  const code = isTimeout ? 'timeout' : 'server-failure';
  const detail = `no answer${isTimeout ? ' in time' : ''} for ${questionToText(question)}`;
  if (!query) {
    const why = isTimeout
      ? 'the time ran out before it could be asked'
      : 'the system names no server';
    return reasonOf(code, `${detail}: ${why}`);
  }
  const unfit = unfitRoutes(query);
  return reasonOf(code, detail, {
    servers: reportsOnQuery(query, listed.serverList.excluded),
    ...(unfit.length > 0 && { hints: waysOut(unfit, listed) }),
  });
}

/** Adds the senders to a Bogus reason. `heard` are all the replies of the lookup. */
export function withSenders(
  reason: ReasonFields,
  { replies, query }: Fetched,
  heard: readonly Reply[],
  listed: ListedServers,
): ReasonFields {
  const isListed = replies.some(({ sender }) => sender.name);
  // A fault at the DS rests on a signed DS RRset, which an earlier lookup may have brought.
  const isStripped =
    isListed && !reason.dsFault && !heard.some(hasSignatures) && heard.some(showsStripping);
  const isBlocked = isListed && replies.some(({ message }) => isBlockedByPolicy(message));
  const senders = replies
    .filter(({ sender }, i) => i === replies.findIndex((other) => other.sender === sender))
    .map((reply) => reportOnReply(reply.message, nameOfSender(reply)))
    .filter((report) => report !== undefined)
    .map((report): ServerReport => (isStripped ? { ...report, outcome: 'stripped' } : report));
  if (senders.length === 0) return reason;
  const servers = query
    ? [...senders, ...reportsOnQuery(query, listed.serverList.excluded)]
    : senders;
  if (isStripped)
    return {
      ...reason,
      servers,
      hints: waysOut([...replies.map(({ route }) => route), ...unfitRoutes(query)], listed),
    };
  return {
    ...reason,
    servers,
    ...(isBlocked && { hints: [...(reason.hints ?? []), ANOTHER_SERVER] }),
  };
}

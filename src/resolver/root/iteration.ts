// The state that the parts of `root` work on, and the sending of one query to one address.
import { type AttemptFailure, TOO_LARGE } from '../../transport/channel.js';
import { charge } from '../../validator/limits.js';
import { type Message, type Question, questionKey } from '../../wire/message.js';
import { type Name, nameKey } from '../../wire/name.js';
import type { Cache } from '../cache.js';
import type { Clock } from '../clock.js';
import type { Holder, InFlight } from '../in-flight.js';
import type { QueryRequest, Report, Route } from '../upstream/route.js';
import type { DelegationCache } from './delegations.js';
import type { AuthoritativeServer, AuthoritativeServers } from './servers.js';

/** Every query to an authoritative server in one call counts, repeated or not. Unbound and BIND allow as many. */
export const MAX_ROOT_QUERIES = 200;

/** What the iterations of one resolver share. */
export interface RootState {
  clock: Clock;
  servers: AuthoritativeServers;
  delegations: DelegationCache;
  /** The addresses that lookups have found for name servers, by `questionKey`. */
  hostAddresses: Cache<string[]>;
  inFlight: InFlight<SentQuery>;
}

/** The work on one question that `root` was asked. */
export interface Iteration extends RootState {
  route: Route;
  request: QueryRequest;
  holder: Holder;
  /** Says how far the iteration has come. It changes with the zone that is being asked. */
  describe: () => Pick<Report, 'detail' | 'isUnfit'>;
  /** Set if a reply was left unread, since it would have passed a work limit. */
  limit?: Report['limit'];
  /** Set, in words, once the call has sent or looked up all that it may. */
  passedLimit?: string;
}

export interface OutgoingQuery {
  server: AuthoritativeServer;
  zone: Name;
  question: Question;
  isOverTcp: boolean;
  isWithoutEdns: boolean;
  /** How many have gone to this server before it, for the same question. */
  earlier: number;
}

export interface SentQuery {
  /** It gives nothing if the query has failed. */
  reply: Promise<Message | undefined>;
  failure?: AttemptFailure & Pick<Report, 'limit'>;
  /** Something arrived and was ignored. It explains a timeout, if one follows. */
  note?: string;
  cancel(): void;
}

export function keyOf({
  server,
  zone,
  question,
  isOverTcp,
  isWithoutEdns,
  earlier,
}: OutgoingQuery): string {
  return `${server.name} ${isOverTcp} ${isWithoutEdns} ${earlier} ${nameKey(zone)}${questionKey(question)}`;
}

export function mayQuery(iteration: Iteration): boolean {
  if (iteration.request.rootWork.queries < MAX_ROOT_QUERIES) return true;
  iteration.passedLimit ??= `${MAX_ROOT_QUERIES} queries`;
  return false;
}

function transmit({ clock, servers, request }: Iteration, outgoing: OutgoingQuery): SentQuery {
  const { server, question, isOverTcp, isWithoutEdns } = outgoing;
  const sentAt = clock.now();
  let settle: (message?: Message) => void;
  const sent: SentQuery = {
    reply: new Promise((resolve) => (settle = resolve)),
    cancel: () => attempt.cancel(),
  };
  function fail(failure: SentQuery['failure']): void {
    attempt.cancel();
    sent.failure = failure;
    settle();
  }
  request.rootWork.queries++;
  const attempt = (isOverTcp ? server.tcp : server.udp).send(
    { ...question, isIterative: true, isWithoutEdns },
    {
      mayRead(cost) {
        const limit = charge(request.budget, 'receivedBytes', request.question, cost)?.reason;
        if (limit) fail({ kind: 'final', detail: TOO_LARGE, limit });
        return !limit;
      },
      note(detail) {
        sent.note = detail;
      },
      reply(message) {
        servers.noteReply(server, isOverTcp ? undefined : clock.now() - sentAt);
        settle(message);
      },
      fail,
    },
  );
  return sent;
}

/** Sends a query, or joins the same one of another iteration. It stays open until `holder` is released. */
export function send(
  iteration: Iteration,
  outgoing: OutgoingQuery,
  holder: Holder,
  isNeeded = true,
): SentQuery {
  return iteration.inFlight.hold(keyOf(outgoing), holder, isNeeded, () =>
    transmit(iteration, outgoing),
  );
}

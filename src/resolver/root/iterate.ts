// The server `root`: it answers a question by following referrals from the root servers down (RFC 1034
// section 5.3.3). To the rest of the resolver it is one more server, and nothing that it brings is
// trusted before the validator has proven it.
import { failureOf } from '../../transport/channel.js';
import { nameInZoneOf } from '../../validator/response.js';
import { type Question, Rcode } from '../../wire/message.js';
import { type Name, ROOT, labelCount, parentOf, sameName, suffixOf } from '../../wire/name.js';
import { aged, readMessage } from '../../wire/read-message.js';
import { nameToText } from '../../wire/text/names.js';
import { Type } from '../../wire/types.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';
import { referralIn, withQuestion, withinZone } from '../upstream/authoritative.js';
import type { Exchange, QueryRequest, StartExchange } from '../upstream/exchange.js';
import { type Query, type Reply, type StartQuery, createQueryStarter } from '../upstream/query.js';
import type { Server } from '../upstream/servers.js';
import type { Delegation, Delegations } from './delegations.js';
import { addressesOf } from './hints.js';

/** Queries to authoritative servers in one call. A cold lookup three zones deep takes about eight. */
export const MAX_ROOT_QUERIES = 64;
/** How deep the lookups of name servers' addresses may nest. */
const MAX_GLUELESS_DEPTH = 4;
/** Below a zone, this many labels are revealed one at a time before the whole name is sent. */
const MAX_MINIMISED_LABELS = 3;
/** The DS response in a referral is used by the lookups that are under way, and not by later ones. */
const DS_FROM_REFERRAL_MS = 5000;
/** After this many RTOs with no reply, a zone's next name server is looked up. */
const TIMEOUTS_BEFORE_NEXT_NAME = 2;

/** The work on one question that `root` was asked. */
interface Iteration {
  clock: Clock;
  delegations: Delegations;
  startQuery: StartQuery;
  /** When any zone last gave this resolver an answer or a referral, which shows that port 53 is open. */
  network: { lastReplyAt: number };
  request: QueryRequest;
  /** Its `detail` says how far the iteration has come, in case the time runs out. */
  exchange: Exchange;
  /** Each stops a query or a timer. */
  cancellers: (() => void)[];
  isOver: boolean;
}

/** One walk down the tree: for the question itself, or for the address of a name server. */
interface Walk {
  question: Question;
  /** The servers whose replies to this question did not validate. */
  avoid: readonly Server[];
  /** The zones that are waiting for this walk to find them a server. */
  waitingZones: readonly Name[];
}

function startQueryTo(
  { startQuery, request }: Iteration,
  servers: readonly Server[],
  { name, type }: Question,
  isPrefetch: boolean,
): Query {
  const { rtoMs, calledAt, budget, iteration } = request;
  const question = { name, type, isIterative: true };
  return startQuery(servers, { question, isPrefetch, rtoMs, calledAt, budget, iteration });
}

/** Starts each task when the one before has given nothing or is slow. Gives the first reply. */
function firstReply(
  iteration: Iteration,
  tasks: (() => Promise<Reply | undefined>)[],
): Promise<Reply | undefined> {
  const staggerMs = TIMEOUTS_BEFORE_NEXT_NAME * iteration.request.rtoMs;
  return new Promise((resolve, reject) => {
    let running = 0;
    let cancelTimer: (() => void) | undefined;
    function startNext(): void {
      cancelTimer?.();
      const task = iteration.isOver ? undefined : tasks.shift();
      if (!task) return running === 0 ? resolve(undefined) : undefined;
      running++;
      if (tasks.length > 0)
        iteration.cancellers.push((cancelTimer = iteration.clock.setTimer(staggerMs, startNext)));
      task().then((reply) => {
        running--;
        if (reply) {
          tasks.length = 0;
          resolve(reply);
        }
        startNext();
      }, reject);
    }
    startNext();
  });
}

/** Looks up a name server that came with no glue. Its addresses need no proof: they only say where to ask. */
async function findServers(
  iteration: Iteration,
  host: Name,
  zone: Name,
  waitingZones: readonly Name[],
): Promise<Server[]> {
  const isLoop = waitingZones.some((waiting) => sameName(waiting, zone));
  if (isLoop || waitingZones.length === MAX_GLUELESS_DEPTH) return [];
  const addresses: Uint8Array[] = [];
  for (const type of [Type.A, Type.AAAA]) {
    const reply = await follow(iteration, {
      question: { name: host, type },
      avoid: [],
      waitingZones: [...waitingZones, zone],
    });
    if (reply?.message.rcode !== Rcode.NOERROR) break;
    addresses.push(...addressesOf(reply.message.answer, host));
  }
  return iteration.delegations.serversAt(addresses, zone);
}

/** Gets an answer or a referral from one of a zone's servers. */
async function askZone(
  iteration: Iteration,
  delegation: Delegation,
  question: Question,
  walk: Walk,
): Promise<Reply | undefined> {
  const { clock, exchange, network, request } = iteration;
  const { zone, servers, glueless } = delegation;
  const exchanges: (readonly Exchange[])[] = [];
  const isRoot = sameName(zone, ROOT);
  const whose = isRoot ? 'the root servers' : `the servers of ${nameToText(zone)}`;
  // The lookup of a name server runs beside the wait for its zone, and must not speak over that.
  let isReported = walk.waitingZones.length === 0;

  function reportWait(): void {
    if (!isReported) return;
    const detail = `got no ${exchanges.length > 0 ? 'reply from' : 'address for'} ${whose}`;
    if (network.lastReplyAt >= request.calledAt) report(exchange, detail, false);
    else report(exchange, `${detail}, so port 53 may be blocked`, true);
  }
  async function ask(candidates: readonly Server[]): Promise<Reply | undefined> {
    const left = candidates.filter(
      ({ name }) => !walk.avoid.some((server) => server.name === name),
    );
    if (left.length === 0 || iteration.isOver) return undefined;
    const query = startQueryTo(iteration, left, question, false);
    iteration.cancellers.push(query.cancel);
    exchanges.push(query.exchanges);
    reportWait();
    return query.reply;
  }
  const askByName =
    (nameServer: Delegation['glueless'][number]) => async (): Promise<Reply | undefined> => {
      if (!nameServer.servers?.length)
        nameServer.servers = await findServers(iteration, nameServer.name, zone, walk.waitingZones);
      return ask(nameServer.servers);
    };

  reportWait();
  // Silent servers never end the query, so the delegation is marked before the wait is over.
  const cancelTimer = clock.setTimer(TIMING.timeoutsBeforeTcp * request.rtoMs, () => {
    delegation.isStale = true;
  });
  iteration.cancellers.push(cancelTimer);
  const reply = await firstReply(iteration, [() => ask(servers), ...glueless.map(askByName)]);
  cancelTimer();
  delegation.isStale = !reply;
  if (reply) {
    network.lastReplyAt = clock.now();
    // A name server that is found from now on is no longer waited for.
    isReported = false;
  }
  const asked = exchanges.flat();
  if (!reply) exchange.limit ??= asked.find(({ limit }) => limit)?.limit;
  if (!isReported) return reply;

  const replied = asked.find(({ hasReplied }) => hasReplied);
  const example = replied ?? asked[0];
  const what = example
    ? `${example.server.name} ${example.detail}`
    : 'none has an address that may be asked';
  if (!request.iteration?.mayQuery())
    report(exchange, `stopped at ${whose} after ${MAX_ROOT_QUERIES} queries`, false);
  else if (isRoot)
    report(exchange, `found port 53 ${replied ? 'intercepted' : 'blocked'}: ${what}`, true);
  else report(exchange, `got no answer from ${whose}: ${what}`, false);
  return undefined;
}

function report(exchange: Exchange, detail: string, isUnfit: boolean): void {
  exchange.detail = detail;
  exchange.isUnfit = isUnfit;
}

/** Asks for a signed zone's keys along with the question, since the proof is about to need them. */
function prefetchKeys(
  iteration: Iteration,
  { zone, servers, glueless, dsReply }: Delegation,
): void {
  const isSigned = sameName(zone, ROOT) || Boolean(dsReply?.message.answer.length);
  const known = servers.length > 0 ? servers : glueless[0]?.servers;
  if (!isSigned || !known?.length) return;
  iteration.request.iteration?.prefetchKeys(zone, () =>
    startQueryTo(iteration, known, { name: zone, type: Type.DNSKEY }, true),
  );
}

/** The response to a DS question that a referral has just brought, if there is one. */
function recentDsReply({ clock, delegations }: Iteration, { name }: Question): Reply | undefined {
  const { zone, dsReply, receivedAt } = delegations.closest(name);
  const ageMs = clock.now() - receivedAt;
  if (!dsReply || !sameName(zone, name) || ageMs > DS_FROM_REFERRAL_MS) return undefined;
  return {
    ...dsReply,
    message: readMessage(aged(dsReply.message.bytes, Math.floor(ageMs / 1000))),
  };
}

/**
 * The root and the top-level domains are told one label more than their own name (RFC 9156). Deeper
 * zones get the whole name: they mostly hold it, so more steps would cost round trips for nothing.
 */
function minimised({ name }: Question, zone: Name, labels: number): Question | undefined {
  const count = labelCount(zone) + labels;
  const isCheap = labelCount(zone) < 2 && labels <= MAX_MINIMISED_LABELS;
  return isCheap && count < labelCount(name)
    ? { name: suffixOf(name, count), type: Type.A }
    : undefined;
}

/** Follows referrals from the closest known zone to the one that answers. Each leads further down. */
async function follow(iteration: Iteration, walk: Walk): Promise<Reply | undefined> {
  const { delegations } = iteration;
  const { question, avoid, waitingZones } = walk;
  const isRetry = avoid.length > 0;
  const fromReferral = question.type === Type.DS && !isRetry && recentDsReply(iteration, question);
  if (fromReferral) return fromReferral;

  let delegation = delegations.closest(nameInZoneOf(question));
  let isCached = delegation !== delegations.root;
  let labels = 1;
  for (;;) {
    const { zone } = delegation;
    // The reply that did not validate may have been a false NXDOMAIN for a shorter name.
    const shorter = isRetry ? undefined : minimised(question, zone, labels);
    const asking = askZone(iteration, delegation, shorter ?? question, walk);
    if (waitingZones.length === 0) prefetchKeys(iteration, delegation);
    const reply = await asking;
    if (!reply) {
      // The zone may have moved since it was cached. It is stale now, so this starts higher up.
      if (!isCached || isRetry) return undefined;
      delegation = delegations.closest(parentOf(zone));
      isCached = false;
      labels = 1;
      continue;
    }

    const { message, server } = reply;
    const cut = referralIn(message, zone);
    if (cut) {
      delegation = delegations.add(reply, zone, cut);
      // The DS RRset is the parent's, so a referral for it is not followed.
      if (question.type === Type.DS && sameName(cut, question.name)) return delegation.dsReply;
      isCached = false;
      labels = 1;
    } else if (!shorter) {
      const own = withinZone(message, zone);
      return own && { message: own, server };
    } else if (message.rcode !== Rcode.NXDOMAIN) {
      labels++;
    } else {
      // The proof that a name does not exist covers the names below it, so those need not be sent.
      const isProof =
        message.answer.length === 0 && message.authority.some(({ type }) => type === Type.RRSIG);
      const denial = isProof && withQuestion(message, question);
      if (denial) return { message: denial, server };
      labels = Infinity;
    }
  }
}

/** Makes the function that puts a question to `root`, in place of an exchange with one server. */
export function createRootExchanger(clock: Clock, delegations: Delegations): StartExchange {
  const startQuery = createQueryStarter(clock);
  const network = { lastReplyAt: -Infinity };
  return (server, request, listener) => {
    const startedAt = clock.now();
    const exchange: Exchange = {
      server,
      detail: 'did not answer',
      isUnfit: false,
      hasReplied: false,
      // It is never started for a prefetch.
      promote: () => undefined,
      isWithinFirstRto: () => startedAt > clock.now() - request.rtoMs,
      cancel() {
        iteration.isOver = true;
        for (const cancel of iteration.cancellers.splice(0).reverse()) cancel();
      },
    };
    const iteration: Iteration = {
      clock,
      delegations,
      startQuery,
      network,
      request,
      exchange,
      cancellers: [],
      isOver: false,
    };
    const walk = { question: request.question, avoid: request.avoid ?? [], waitingZones: [] };
    function end(reply?: Reply): void {
      if (iteration.isOver) return;
      exchange.cancel();
      if (reply) listener.reply(reply.message, reply.server);
      else listener.attemptFailed(true);
    }
    follow(iteration, walk).then(end, (error: unknown) => {
      report(exchange, failureOf(error).detail, false);
      end();
    });
    return exchange;
  };
}

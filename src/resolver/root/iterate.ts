// Follows referrals from the closest known zone to the one that answers (RFC 1034 section 5.3.3), for
// the question itself or for the address of a name server.
import { nameInZoneOf } from '../../validator/response.js';
import type { Question } from '../../wire/message.js';
import { type Name, ROOT, isAtOrBelow, isBelow, parentOf, sameName } from '../../wire/name.js';
import { withTtlsReduced, readMessage } from '../../wire/read-message.js';
import { Type } from '../../wire/types.js';
import type { Holder } from '../in-flight.js';
import type { Reply } from '../upstream/route.js';
import { type Delegation, type NameServer, offersNoMore } from './delegations.js';
import { cacheAddresses, cachedAddresses, readHostReply } from './host-addresses.js';
import type { Iteration } from './iteration.js';
import { firstLabels, minimised } from './minimise.js';
import { asNoData, deniesSubtree, withQuestion, withinZone } from './replies.js';
import { type AddressSearch, type ZoneQueryResult, ZoneQuery } from './zone-query.js';

/** How deep the lookups of name servers' addresses may nest. */
const MAX_DEPTH = 4;
/** So many of them are made in a call, as in Unbound. With the next limit, it stops NXNS (CVE-2020-12662). */
const MAX_ADDRESS_LOOKUPS = 64;
/** So many of one zone's name servers are looked up. */
const MAX_HOSTS_LOOKED_UP = 8;
/** The longest CNAME chain from a name server's name to its address. */
const MAX_HOST_ALIASES = 4;
/** For this long, a referral is as good as a new one: its DS response is used, and it is not asked for again. */
const RECENT_REFERRAL_MS = 5000;

/** One way down the tree. */
interface Descent {
  iteration: Iteration;
  question: Question;
  /** The earlier replies to this question, which did not validate. */
  rejected: readonly Reply[];
  /** The zones that are waiting for this descent to find them a server. */
  waitingZones: readonly Name[];
  holder: Holder;
  /** Ends the descent at a delegation that holds what is wanted. */
  stopsAt?: (delegation: Delegation) => boolean;
}

type Found = { reply: Reply } | { delegation: Delegation } | undefined;

/** Gives the reply of the zone that is authoritative for the iteration's question. */
export async function iterate(iteration: Iteration): Promise<Reply | undefined> {
  const { holder, request, delegations } = iteration;
  const { question, rejected } = request;
  if (question.type === Type.DS && rejected.length === 0) {
    const known = delegations.closest(question.name);
    if (sameName(known.zone, question.name) && isRecent(iteration, known) && known.ds)
      return dsReplyIn(iteration, known);
  }
  const found = await descend({ iteration, question, rejected, waitingZones: [], holder });
  return found && 'reply' in found ? found.reply : undefined;
}

function isRecent({ clock }: Iteration, { receivedAt }: Delegation): boolean {
  return clock.now() - receivedAt <= RECENT_REFERRAL_MS;
}

function dsReplyIn({ clock, route }: Iteration, { ds, receivedAt }: Delegation): Reply | undefined {
  if (!ds) return undefined;
  const { bytes, ...origin } = ds;
  const message = readMessage(
    withTtlsReduced(bytes, Math.floor((clock.now() - receivedAt) / 1000)),
  );
  return { ...origin, message, route };
}

function replyWith(reply: Reply, message: Reply['message'] | undefined): Found {
  return message && { reply: { ...reply, message } };
}

/** Each referral leads further down, so this ends. */
async function descend(descent: Descent, from?: Delegation, isCached = !from): Promise<Found> {
  const { iteration, question } = descent;
  const { delegations } = iteration;
  const delegation = from ?? delegations.closest(nameInZoneOf(question));
  if (descent.stopsAt?.(delegation)) return { delegation };
  const outcome = await askZone(descent, delegation, isCached);
  if (outcome.kind === 'withdrawn') return descend(descent);
  if (outcome.kind === 'answer') return { reply: outcome.reply };
  if (outcome.kind !== 'referral') return undefined;

  const child = delegations.add(outcome.reply, delegation, outcome.cut);
  // The DS RRset is the parent's, so a referral for it is not followed.
  if (question.type !== Type.DS || !sameName(child.zone, question.name))
    return descend(descent, child);
  const reply = dsReplyIn(iteration, child);
  return reply ? { reply } : replyWith(outcome.reply, asNoData(outcome.reply.message));
}

/** Tells a zone more and more of the name, until it gives a referral or answers the question. */
async function askZone(
  descent: Descent,
  delegation: Delegation,
  isCached: boolean,
): Promise<ZoneQueryResult> {
  const { question } = descent;
  const { zone } = delegation;
  let labels = firstLabels(zone);
  let mayLookForCut = labels === Infinity;
  for (;;) {
    const shorter = minimised(question, zone, labels);
    const outcome = await queryZone(descent, delegation, shorter, isCached);
    if (outcome.kind === 'error') {
      // Some servers refuse a name that is no more than a step on the way.
      labels = Infinity;
    } else if (outcome.kind !== 'answer') {
      return outcome;
    } else if (shorter) {
      const { reply } = outcome;
      const denial = deniesSubtree(reply.message) && withQuestion(reply.message, question);
      if (denial) return answerWith(reply, withinZone(denial, zone));
      labels++;
    } else if (mayLookForCut && isFromChild(outcome.reply, question, zone)) {
      mayLookForCut = false;
      labels = 1;
    } else {
      return answerWith(outcome.reply, withinZone(outcome.reply.message, zone));
    }
  }
}

function answerWith(reply: Reply, message: Reply['message'] | undefined): ZoneQueryResult {
  return message ? { kind: 'answer', reply: { ...reply, message } } : { kind: 'failed' };
}

/**
 * A server that has a zone and its grandchild may deny the grandchild's DS RRset from that zone's own
 * apex. The parent between them has to be found then (RFC 4035 section 4.2).
 */
function isFromChild({ message }: Reply, question: Question, zone: Name): boolean {
  return (
    question.type === Type.DS &&
    isBelow(parentOf(question.name), zone) &&
    message.authority.some(({ name, type }) => type === Type.SOA && sameName(name, question.name))
  );
}

function queryZone(
  descent: Descent,
  delegation: Delegation,
  shorter: Question | undefined,
  isCached: boolean,
): Promise<ZoneQueryResult> {
  const { iteration, question, rejected, waitingZones, holder } = descent;
  const { nameServers } = delegation;
  const isOwnQuestion = waitingZones.length === 0;
  const cached = (host: Name): string[] =>
    [Type.A, Type.AAAA].flatMap((type) => cachedAddresses(iteration, { name: host, type }) ?? []);
  const query = new ZoneQuery(iteration, {
    delegation,
    question: shorter ?? question,
    isMinimised: shorter !== undefined,
    addresses: nameServers.flatMap(({ host, glue }) => [...glue, ...cached(host)]),
    searches: searchesFor(descent, delegation, isCached),
    rejected,
    needsDnssec:
      isOwnQuestion && delegation.isSigned && iteration.request.isValidated(delegation.zone),
  });
  // What goes wrong in the lookup of a name server is told as a fault of its zone.
  if (isOwnQuestion) iteration.describe = () => query.describe();
  return query.run(holder);
}

/**
 * The ways to more addresses, the likeliest first: the name servers that came with no glue, the parent
 * in case the zone has moved, and then all that the name servers' own zones say, in both families.
 */
function searchesFor(descent: Descent, delegation: Delegation, isCached: boolean): AddressSearch[] {
  const { iteration, waitingZones, rejected } = descent;
  const { zone } = delegation;
  if (sameName(zone, ROOT)) return [];
  const nested = (holder: Holder, name: Name, type: number): Descent => ({
    iteration,
    question: { name, type },
    rejected: [],
    waitingZones: [...waitingZones, zone],
    holder,
  });
  /** The hosts whose zones gave no answer. Another lookup would fare no better. */
  const unreachable = new Set<Name>();
  const lookUp =
    (host: Name, type: number, takesGlue: boolean): AddressSearch =>
    async (holder) => {
      const found = unreachable.has(host)
        ? []
        : await findAddresses(nested(holder, host, type), takesGlue);
      if (!found) unreachable.add(host);
      return found ?? [];
    };
  const askParent: AddressSearch = (holder) =>
    checkWithParent(nested(holder, zone, Type.A), delegation);
  const isJustConfirmed = delegation.isConfirmed && isRecent(iteration, delegation);
  const mayHaveMoved = isCached && rejected.length === 0 && !isJustConfirmed;

  const types =
    iteration.servers.preferredFamily() === 4 ? [Type.A, Type.AAAA] : [Type.AAAA, Type.A];
  const hosts = waitingZones.length < MAX_DEPTH ? hostsToLookUp(delegation) : [];
  const lacking = (type: number): NameServer[] =>
    hosts.filter(({ host }) => !cachedAddresses(iteration, { name: host, type }));
  const glueless = [...new Set([...lacking(types[0]), ...hosts])].filter(
    ({ glue }) => glue.length === 0,
  );
  return [
    ...glueless.map(({ host }) => lookUp(host, types[0], true)),
    ...(mayHaveMoved ? [askParent] : []),
    ...types.flatMap((type) => lacking(type).map(({ host }) => lookUp(host, type, false))),
  ];
}

/** A name server inside the zone is left out, since it cannot be found without the zone. */
function hostsToLookUp({ zone, nameServers }: Delegation): NameServer[] {
  return nameServers
    .filter(({ host }) => !isAtOrBelow(host, zone))
    .sort((a, b) => a.glue.length - b.glue.length)
    .slice(0, MAX_HOSTS_LOOKED_UP);
}

/** Marks a cached delegation as withdrawn if the parent no longer gives it. Its query then starts over. */
async function checkWithParent(descent: Descent, old: Delegation): Promise<string[]> {
  const { zone } = old;
  const parent = descent.iteration.delegations.closest(parentOf(zone));
  const stopsAt = (delegation: Delegation): boolean =>
    sameName(delegation.zone, zone) && delegation !== old;
  const found = await descend({ ...descent, stopsAt }, parent, true);
  if (!found) return [];
  if ('delegation' in found) {
    found.delegation.isConfirmed = true;
    old.isWithdrawn ||= !offersNoMore(found.delegation, old);
  } else {
    old.isWithdrawn = true;
  }
  return [];
}

/**
 * Looks up one family of a name server's addresses. With `takesGlue`, the glue of the host's own domain
 * will do. That saves a query, and some domains work only by it. It gives nothing if the lookup fails.
 */
async function findAddresses(
  descent: Descent,
  takesGlue: boolean,
): Promise<readonly string[] | undefined> {
  const { iteration, question, waitingZones } = descent;
  const { rootWork } = iteration.request;
  const glueIn = ({ nameServers }: Delegation): string[] =>
    nameServers.find(({ host }) => takesGlue && sameName(host, question.name))?.glue ?? [];
  const cached = cachedAddresses(iteration, question);
  if (cached) return [...glueIn(iteration.delegations.closest(question.name)), ...cached];
  // A zone that is waiting for this lookup cannot help with it.
  const stopsAt = (delegation: Delegation): boolean =>
    glueIn(delegation).length > 0 || waitingZones.some((zone) => sameName(zone, delegation.zone));

  let { name } = question;
  let ttl = Infinity;
  for (let aliases = 0; aliases <= MAX_HOST_ALIASES; aliases++) {
    const isFree = stopsAt(iteration.delegations.closest(name));
    if (!isFree && ++rootWork.addressLookups > MAX_ADDRESS_LOOKUPS) {
      iteration.passedLimit ??= `${MAX_ADDRESS_LOOKUPS} lookups of name servers`;
      break;
    }
    const found = await descend({ ...descent, question: { ...question, name }, stopsAt });
    if (!found) break;
    if ('delegation' in found) return glueIn(found.delegation);
    const said = readHostReply(found.reply.message, { ...question, name });
    ttl = Math.min(ttl, said.ttl);
    if ('alias' in said) {
      name = said.alias;
      continue;
    }
    const addresses = iteration.servers.allowed(said.addresses);
    for (const type of said.isMissing ? [Type.A, Type.AAAA] : [question.type])
      cacheAddresses(iteration, { ...question, type }, addresses, ttl);
    return addresses;
  }
  return undefined;
}

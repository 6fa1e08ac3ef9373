// The responses of a capture, by question, and when each was seen.
import { RealmproofError, attempt } from '../errors.js';
import { dsResponseInReferral } from '../resolver/referral-ds.js';
import { isChainQuestion } from '../validator/response.js';
import { saneTtl } from '../validator/rrset.js';
import { toLatin1, u16, u32 } from '../wire/bytes.js';
import {
  Flag,
  HEADER_BYTES,
  type Message,
  type Question,
  type ResourceRecord,
  questionKey,
} from '../wire/message.js';
import { nameKey } from '../wire/name.js';
import { readMessage, readQuestion } from '../wire/read-message.js';
import { whyUnusable } from '../wire/reply.js';
import { CLASS_IN, Type } from '../wire/types.js';
import {
  type InForce,
  type Moment,
  type Seen,
  addSighting,
  inForce,
  nearestSighting,
} from './in-force.js';

/** Of the different responses to one question, the first and the last half of this many are kept. */
const MAX_VERSIONS = 16;
/** The same for DS and DNSKEY, where a long capture needs those in the middle too. */
const MAX_CHAIN_VERSIONS = 256;
/** The longest TTL in common use, that of the root's keys. A forged one must not reach further. */
const MAX_TTL_BELIEVED = 2 * 86_400;

/** A response, with the address that it came from if the capture states one. */
export interface CapturedMessage extends Message {
  server?: string;
}

/** When and from where a response came, as far as the capture says. The time is in seconds since 1970. */
export interface Origin {
  time?: number;
  server?: string;
}

interface Version extends Origin {
  /** Tells it from the other versions in the index. */
  id: number;
  bytes: Uint8Array;
  /** Made only when a question turns out to have several responses. */
  content?: string;
  /** The same, and only for a response to DS or DNSKEY that could validate. */
  seen?: SeenVersion;
}

interface SeenVersion extends Seen {
  version: Version;
}

export interface ResponseIndex {
  /** Returns whether the index has grown. It keeps a copy. */
  add(bytes: Uint8Array, origin?: Origin): boolean;
  /**
   * Those that can be validated come first, and among them those with DNSSEC records. For DS and
   * DNSKEY, they are the ones that could have been in force at `moment`.
   */
  responsesTo(question: Question, moment?: Moment): CapturedMessage[];
  /** The DS RRsets that were seen before `moment`, if only denials have replaced them. */
  supersededAt(question: Question, moment?: Moment): CapturedMessage[];
  /** Whether any DS or DNSKEY question has several responses to choose from. */
  hasChanges(): boolean;
  /** The same text for all moments that give a name and its ancestors the same DS and DNSKEY responses. */
  choicesAbove(key: string, moment: Moment): string;
}

/** The question that these bytes respond to, if they are a response. */
function questionOf(bytes: Uint8Array): Question | undefined {
  const start = attempt(() => readQuestion(bytes));
  if (start instanceof RealmproofError || !(start.flags & Flag.QR)) return undefined;
  const { questions } = start;
  return questions.length === 1 && questions[0].class === CLASS_IN ? questions[0] : undefined;
}

function parsed(bytes: Uint8Array, server?: string): CapturedMessage | undefined {
  const message = attempt(() => readMessage(bytes));
  return message instanceof RealmproofError ? undefined : Object.assign(message, { server });
}

function recordsToText(records: readonly ResourceRecord[]): string {
  return records
    .map(({ name, type, rdata }) => `${nameKey(name)}${type} ${toLatin1(rdata)}`)
    .sort()
    .join('\n');
}

/** The same for responses that differ only in ID, TTLs and order. */
function contentOf(version: Version): string {
  if (version.content !== undefined) return version.content;
  const message = parsed(version.bytes);
  if (!message) return '';
  const { rcode, flags, answer, authority } = message;
  version.content = `${rcode} ${flags & Flag.TC} ${answer.length}\n${recordsToText([...answer, ...authority])}`;
  return version.content;
}

/** A response with no DNSSEC records shows nothing of what was in force, unless it claims to have them all. */
function seenOf(version: Version): SeenVersion | undefined {
  const message = parsed(version.bytes);
  if (!message || whyUnusable(message)) return undefined;
  const hasAnswer = message.answer.length > 0;
  const records = hasAnswer ? message.answer : message.authority;
  const signatures = records.filter(({ type }) => type === Type.RRSIG);
  if (signatures.length === 0 && !message.edns?.dnssecOk) return undefined;
  // A cache counts TTLs down, and a signature has the original.
  const ttls =
    signatures.length > 0
      ? signatures.map(({ rdata }) => u32(rdata, 4))
      : records.map(({ ttl }) => ttl);
  const seen: SeenVersion = {
    version,
    sightings: [],
    isUndated: false,
    ttl: ttls.length > 0 ? Math.min(MAX_TTL_BELIEVED, ...ttls.map(saneTtl)) : 0,
    hasAnswer,
    data: recordsToText(records.filter(({ type }) => type !== Type.RRSIG && type !== Type.SOA)),
  };
  addSighting(seen, version.time, version.server);
  return seen;
}

function rank(message: Message): number {
  return whyUnusable(message) ? 2 : message.edns?.dnssecOk ? 0 : 1;
}

/**
 * The DS response in a referral. The header tells most other responses from one, so that they need not
 * be read: a referral has no answer and no AA bit, and does not come of recursion.
 */
export function dsResponseIfReferral(bytes: Uint8Array): Message | undefined {
  if (bytes.length < HEADER_BYTES || u16(bytes, 6) > 0 || u16(bytes, 8) === 0) return undefined;
  const flags = u16(bytes, 2);
  if (flags & Flag.AA || (flags & Flag.RA && flags & Flag.RD)) return undefined;
  const message = parsed(bytes);
  return message && dsResponseInReferral(message);
}

/** The responses to one question. */
interface Entry {
  versions: Version[];
  /** The last choice among them. The responses of a capture come in runs with the same time. */
  choice?: InForce<SeenVersion> & { moment: Moment | undefined; text: string };
}

function choiceAt(entry: Entry, moment: Moment | undefined): NonNullable<Entry['choice']> {
  const { choice, versions } = entry;
  if (
    choice &&
    choice.moment?.seenAt === moment?.seenAt &&
    choice.moment?.validatedAt === moment?.validatedAt
  )
    return choice;
  const { current, superseded } = inForce(
    versions.flatMap(({ seen }) => seen ?? []),
    moment,
  );
  const ids = (chosen: SeenVersion[]): string => chosen.map(({ version }) => version.id).join();
  entry.choice = { current, superseded, moment, text: `${ids(current)}/${ids(superseded)};` };
  return entry.choice;
}

function messagesOf(chosen: readonly SeenVersion[], moment: Moment | undefined): CapturedMessage[] {
  return chosen.flatMap((seen) => {
    const { server } = nearestSighting(seen, moment?.seenAt ?? 0) ?? seen.version;
    return parsed(seen.version.bytes, server) ?? [];
  });
}

/** Drops the middle one of the commoner kind, so that a flood of denials cannot push out an answer. */
function makeRoom(versions: Version[]): void {
  const answers = versions.filter(({ seen }) => seen?.hasAnswer);
  const kind =
    2 * answers.length > versions.length
      ? answers
      : versions.filter(({ seen }) => !seen?.hasAnswer);
  versions.splice(versions.indexOf(kind[kind.length >> 1]), 1);
}

export function createResponseIndex(): ResponseIndex {
  const index = new Map<string, Entry>();
  /** By `nameKey`, the entries for DS and DNSKEY that have several responses. */
  const changing = new Map<string, Set<Entry>>();
  let nextId = 0;

  function addAs(question: Question, bytes: Uint8Array, { time, server }: Origin): boolean {
    const key = questionKey(question);
    const entry = index.get(key) ?? { versions: [] };
    index.set(key, entry);
    const { versions } = entry;
    const version: Version = { id: nextId++, bytes, time, server };
    const hasHistory = isChainQuestion(question) && versions.length > 0;
    if (hasHistory) {
      entry.choice = undefined;
      if (versions.length === 1) versions[0].seen ??= seenOf(versions[0]);
    }
    const same = versions.find((known) => contentOf(known) === contentOf(version));
    if (same?.seen) addSighting(same.seen, time, server);
    if (same) return false;

    version.bytes = new Uint8Array(bytes);
    if (hasHistory) {
      version.seen = seenOf(version);
      const name = nameKey(question.name);
      changing.set(name, (changing.get(name) ?? new Set<Entry>()).add(entry));
    }
    const isFull = versions.length === (hasHistory ? MAX_CHAIN_VERSIONS : MAX_VERSIONS);
    if (isFull) makeRoom(versions);
    versions.push(version);
    return !isFull;
  }

  return {
    add(bytes, origin = {}) {
      const question = questionOf(bytes);
      if (!question) return false;
      const fromReferral = dsResponseIfReferral(bytes);
      if (!fromReferral) return addAs(question, bytes, origin);
      const hasGrown = addAs(fromReferral.questions[0], fromReferral.bytes, origin);
      // A referral would pass for a denial of DS. For another question, it says why there is no answer.
      return (!isChainQuestion(question) && addAs(question, bytes, origin)) || hasGrown;
    },
    responsesTo(question, moment) {
      const entry = index.get(questionKey(question));
      if (!entry) return [];
      const chosen = entry.versions.length > 1 ? choiceAt(entry, moment).current : [];
      if (chosen.length > 0) return messagesOf(chosen, moment);
      return entry.versions
        .slice(-MAX_VERSIONS)
        .flatMap(({ bytes, server }) => parsed(bytes, server) ?? [])
        .sort((a, b) => rank(a) - rank(b));
    },
    supersededAt(question, moment) {
      const entry = question.type === Type.DS ? index.get(questionKey(question)) : undefined;
      if (!entry || entry.versions.length === 1) return [];
      return messagesOf(choiceAt(entry, moment).superseded, moment);
    },
    hasChanges: () => changing.size > 0,
    choicesAbove(key, moment) {
      let text = '';
      // The key is the name in wire form, so each label starts with its length.
      for (let at = 0; at < key.length; at += 1 + key.charCodeAt(at))
        for (const entry of changing.get(key.slice(at)) ?? []) text += choiceAt(entry, moment).text;
      return text;
    },
  };
}

/** What the index takes for a response, on top of its bytes. */
const OVERHEAD_BYTES = 500;

/**
 * Each kind of response has room of its own. Keys matter most, while a capture of a resolver that prefetches can
 * hold any number of DS denials. Other responses only complete alias chains that stop halfway.
 */
const ROOM_MIB = { 'DS and DNSKEY sets': 64, 'DS and DNSKEY denials': 32, 'other responses': 4 };

/** An index that is offered every response of a capture of any size, and keeps a bounded part. */
export function createBoundedIndex(warn: (message: string) => void): {
  index: ResponseIndex;
  offer(bytes: Uint8Array, origin: Origin): void;
} {
  const index = createResponseIndex();
  const used = { 'DS and DNSKEY sets': 0, 'DS and DNSKEY denials': 0, 'other responses': 0 };
  return {
    index,
    offer(response, origin) {
      const bytes = dsResponseIfReferral(response)?.bytes ?? response;
      const type = questionOf(bytes)?.type;
      const answered = u16(bytes, 6) > 0;
      const kind =
        type !== Type.DS && type !== Type.DNSKEY
          ? 'other responses'
          : answered
            ? 'DS and DNSKEY sets'
            : 'DS and DNSKEY denials';
      const room = ROOM_MIB[kind] << 20;
      if (used[kind] >= room || !index.add(bytes, origin)) return;
      used[kind] += bytes.length + OVERHEAD_BYTES;
      if (used[kind] >= room && kind !== 'other responses') {
        warn(
          `the ${kind} are over the limit of ${ROOM_MIB[kind]} MiB, so answers that need later ones are Indeterminate`,
        );
      }
    },
  };
}

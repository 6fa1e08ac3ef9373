// The responses of a capture, by question, and which DS and DNSKEY responses had to be dropped.
import { RealmproofError, attempt } from '../errors.js';
import { dsResponseInReferral } from '../resolver/referral-ds.js';
import { isChainQuestion } from '../validator/response.js';
import { u16 } from '../wire/bytes.js';
import {
  Flag,
  HEADER_BYTES,
  type Message,
  type Question,
  Rcode,
  questionKey,
} from '../wire/message.js';
import { nameKey } from '../wire/name.js';
import { readQuestion } from '../wire/read-message.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { addSighting } from './in-force.js';
import { type Version, parsed, summaryOf } from './versions.js';

/** So many different responses to one question are kept. */
const MAX_VERSIONS = 16;
/** The same for DS and DNSKEY, where a long capture needs those in the middle too. */
const MAX_CHAIN_VERSIONS = 256;

/** When and from where a response came, as far as the capture says. The time is in seconds since 1970. */
export interface Origin {
  time?: number;
  server?: string;
}

export interface ResponseIndex {
  /** Returns whether the index has grown. It keeps a copy. */
  add(bytes: Uint8Array, origin?: Origin): boolean;
  /** For when there is no room: a repeat is noted, and any other response is dropped. */
  addIfRepeat(bytes: Uint8Array, origin: Origin): void;
  /** By `questionKey`. */
  versions: ReadonlyMap<string, readonly Version[]>;
  /** By `nameKey`: whether a DS or DNSKEY response that could count was dropped. */
  hasGap(key: string): boolean;
  hasGaps(): boolean;
}

/** The question that these bytes respond to, if they are a response. */
function questionAnsweredBy(bytes: Uint8Array): Question | undefined {
  const start = attempt(() => readQuestion(bytes));
  if (start instanceof RealmproofError || !(start.flags & Flag.QR)) return undefined;
  const { questions } = start;
  return questions.length === 1 && questions[0].class === CLASS_IN ? questions[0] : undefined;
}

/** The DS response in a referral. The header rules most responses out, so that they need not be read. */
function dsResponseIfReferral(bytes: Uint8Array): Message | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const [rcode, answers, authorities] = [bytes[3] & 0xf, u16(bytes, 6), u16(bytes, 8)];
  if (rcode !== Rcode.NOERROR || answers > 0 || authorities === 0) return undefined;
  const message = parsed(bytes);
  return message && dsResponseInReferral(message);
}

/** Drops the middle one of those with the commonest data. Returns whether all had the same data. */
function makeRoom(versions: Version[]): boolean {
  const groups = new Map<string | undefined, Version[]>();
  for (const version of versions) {
    const data = summaryOf(version)?.data;
    groups.set(data, [...(groups.get(data) ?? []), version]);
  }
  const largest = [...groups.values()].reduce((a, b) => (b.length > a.length ? b : a));
  const from = largest.length > 2 ? largest : versions;
  versions.splice(versions.indexOf(from[from.length >> 1]), 1);
  return groups.size === 1;
}

/** FNV-1a, cut to 22 bits. Any number of names can have gaps, and two that share a hash only fail closed. */
function shortHash(key: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  return hash >>> 10;
}

export function createResponseIndex(): ResponseIndex {
  const index = new Map<string, Version[]>();
  const gaps = new Set<number>();
  let nextId = 0;

  /** Gives a new version, unless the response repeats one. */
  function unlessRepeat(
    question: Question,
    bytes: Uint8Array,
    { time, server }: Origin,
  ): Version | undefined {
    const fresh: Version = { id: nextId++, bytes, server, sightings: [], isUndated: false, ttl: 0 };
    const same = index
      .get(questionKey(question))
      ?.find((known) => summaryOf(known)?.content === summaryOf(fresh)?.content);
    if (isChainQuestion(question)) addSighting(same ?? fresh, time, server);
    return same ? undefined : fresh;
  }

  function addAs(question: Question, bytes: Uint8Array, origin: Origin): boolean {
    const version = unlessRepeat(question, new Uint8Array(bytes), origin);
    if (!version) return false;
    const key = questionKey(question);
    const versions = index.get(key) ?? [];
    index.set(key, versions);
    const isChain = isChainQuestion(question);
    if (versions.push(version) <= (isChain ? MAX_CHAIN_VERSIONS : MAX_VERSIONS)) return true;
    if (!makeRoom(versions) && isChain) gaps.add(shortHash(nameKey(question.name)));
    return false;
  }

  return {
    add(bytes, origin = {}) {
      const question = questionAnsweredBy(bytes);
      if (!question) return false;
      const fromReferral = dsResponseIfReferral(bytes);
      if (!fromReferral) return addAs(question, bytes, origin);
      const hasGrown = addAs(fromReferral.questions[0], fromReferral.bytes, origin);
      // A referral would pass for a denial of DS. For another question, it says why there is no answer.
      return (!isChainQuestion(question) && addAs(question, bytes, origin)) || hasGrown;
    },
    addIfRepeat(bytes, origin) {
      const question = questionAnsweredBy(bytes);
      const dropped = question && unlessRepeat(question, bytes, origin);
      if (dropped && summaryOf(dropped)?.hasRrset) gaps.add(shortHash(nameKey(question.name)));
    },
    versions: index,
    hasGaps: () => gaps.size > 0,
    hasGap: (key) => gaps.size > 0 && gaps.has(shortHash(key)),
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
      const type = questionAnsweredBy(bytes)?.type;
      const answered = u16(bytes, 6) > 0;
      const kind =
        type !== Type.DS && type !== Type.DNSKEY
          ? 'other responses'
          : answered
            ? 'DS and DNSKEY sets'
            : 'DS and DNSKEY denials';
      const room = ROOM_MIB[kind] << 20;
      if (used[kind] >= room && kind === 'DS and DNSKEY sets') index.addIfRepeat(bytes, origin);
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

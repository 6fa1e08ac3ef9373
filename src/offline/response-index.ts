// The responses of a capture, by question.
import { RealmproofError, attempt } from '../errors.js';
import { toLatin1, u16 } from '../wire/bytes.js';
import { Flag, type Message, type Question, questionKey } from '../wire/message.js';
import { nameKey } from '../wire/name.js';
import { readMessage, readQuestion } from '../wire/read-message.js';
import { whyUnusable } from '../wire/reply.js';
import { CLASS_IN, Type } from '../wire/types.js';

/** Of the different responses to one question, the first and the last half of this many are kept. */
const MAX_VERSIONS = 16;

/** A response, with the address that it came from if the capture states one. */
export interface CapturedMessage extends Message {
  server?: string;
}

interface Version {
  bytes: Uint8Array;
  server: string | undefined;
  /** Made only when a question turns out to have several responses. */
  content?: string;
}

export interface ResponseIndex {
  /** Returns whether the index has grown. It keeps a copy. */
  add(bytes: Uint8Array, server?: string): boolean;
  /** Those that can be validated come first, and among them those with DNSSEC records. */
  responsesTo(question: Question): CapturedMessage[];
}

/** The question that these bytes respond to, if they are a response. */
function questionOf(bytes: Uint8Array): Question | undefined {
  const start = attempt(() => readQuestion(bytes));
  if (start instanceof RealmproofError || !(start.flags & Flag.QR)) return undefined;
  const { questions } = start;
  return questions.length === 1 && questions[0].class === CLASS_IN ? questions[0] : undefined;
}

function parsed({ bytes, server }: Version): CapturedMessage | undefined {
  const message = attempt(() => readMessage(bytes));
  return message instanceof RealmproofError ? undefined : Object.assign(message, { server });
}

/** The same for responses that differ only in ID, TTLs and order. */
function contentOf(version: Version): string {
  version.content ??= [parsed(version)]
    .filter((message) => message !== undefined)
    .flatMap(({ rcode, flags, answer, authority }) => [
      `${rcode} ${flags & Flag.TC} ${answer.length}`,
      ...[...answer, ...authority]
        .map(({ name, type, rdata }) => `${nameKey(name)}${type} ${toLatin1(rdata)}`)
        .sort(),
    ])
    .join('\n');
  return version.content;
}

function rank(message: Message): number {
  return whyUnusable(message) ? 2 : message.edns?.dnssecOk ? 0 : 1;
}

export function createResponseIndex(): ResponseIndex {
  const index = new Map<string, Version[]>();
  return {
    add(bytes, server) {
      const question = questionOf(bytes);
      if (!question) return false;
      const key = questionKey(question);
      const versions = index.get(key) ?? [];
      const version: Version = { bytes, server };
      if (versions.some((known) => contentOf(known) === contentOf(version))) return false;
      const full = versions.length === MAX_VERSIONS;
      if (full) versions.splice(MAX_VERSIONS / 2, 1);
      index.set(key, [...versions, { ...version, bytes: new Uint8Array(bytes) }]);
      return !full;
    },
    responsesTo: (question) =>
      (index.get(questionKey(question)) ?? [])
        .map(parsed)
        .filter((message) => message !== undefined)
        .sort((a, b) => rank(a) - rank(b)),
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
  offer(bytes: Uint8Array, server?: string): void;
} {
  const index = createResponseIndex();
  const used = { 'DS and DNSKEY sets': 0, 'DS and DNSKEY denials': 0, 'other responses': 0 };
  return {
    index,
    offer(bytes, server) {
      const type = questionOf(bytes)?.type;
      const answered = u16(bytes, 6) > 0;
      const kind =
        type !== Type.DS && type !== Type.DNSKEY
          ? 'other responses'
          : answered
            ? 'DS and DNSKEY sets'
            : 'DS and DNSKEY denials';
      const room = ROOM_MIB[kind] << 20;
      if (used[kind] >= room || !index.add(bytes, server)) return;
      used[kind] += bytes.length + OVERHEAD_BYTES;
      if (used[kind] >= room && kind !== 'other responses') {
        warn(
          `the ${kind} are over the limit of ${ROOM_MIB[kind]} MiB, so answers that need later ones are Indeterminate`,
        );
      }
    },
  };
}

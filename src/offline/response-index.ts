// The responses of a capture, by question.
import { toLatin1 } from '../wire/bytes.js';
import { RealmproofError, attempt } from '../errors.js';
import { Flag, type Message, type Question, questionKey } from '../wire/message.js';
import { nameKey } from '../wire/name.js';
import { readMessage, readQuestion } from '../wire/read-message.js';
import { whyUnusable } from '../wire/reply.js';
import { CLASS_IN } from '../wire/types.js';

/** Of the different responses to one question, the first and the last half of this many are kept. */
const MAX_VERSIONS = 16;

interface Version {
  bytes: Uint8Array;
  /** Made only when a question turns out to have several responses. */
  content?: string;
}

export interface ResponseIndex {
  /** Returns whether the index has grown. It keeps a copy. */
  add(bytes: Uint8Array): boolean;
  /** Those that can be validated come first, and among them those with DNSSEC records. */
  responsesTo(question: Question): Message[];
}

/** The question that these bytes respond to, if they are a response. */
export function questionOf(bytes: Uint8Array): Question | undefined {
  const start = attempt(() => readQuestion(bytes));
  if (start instanceof RealmproofError || !(start.flags & Flag.QR)) return undefined;
  const { questions } = start;
  return questions.length === 1 && questions[0].class === CLASS_IN ? questions[0] : undefined;
}

function parsed({ bytes }: Version): Message | [] {
  const message = attempt(() => readMessage(bytes));
  return message instanceof RealmproofError ? [] : message;
}

/** The same for responses that differ only in ID, TTLs and order. */
function contentOf(version: Version): string {
  version.content ??= [parsed(version)]
    .flat()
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
    add(bytes) {
      const question = questionOf(bytes);
      if (!question) return false;
      const key = questionKey(question);
      const versions = index.get(key) ?? [];
      const version: Version = { bytes };
      if (versions.some((known) => contentOf(known) === contentOf(version))) return false;
      const full = versions.length === MAX_VERSIONS;
      if (full) versions.splice(MAX_VERSIONS / 2, 1);
      index.set(key, [...versions, { ...version, bytes: new Uint8Array(bytes) }]);
      return !full;
    },
    responsesTo: (question) =>
      (index.get(questionKey(question)) ?? []).flatMap(parsed).sort((a, b) => rank(a) - rank(b)),
  };
}

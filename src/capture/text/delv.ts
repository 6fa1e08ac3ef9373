// Reads the comments that delv puts before its records, and tells its summary from its trace.
import { RealmproofError, attempt, quote } from '../../errors.js';
import {
  type MessageContent,
  type Question,
  type ResourceRecord,
  questionKey,
} from '../../wire/message.js';
import { nameKey } from '../../wire/name.js';
import { rrsetKey, rrsetTypeOf } from '../../wire/rrsig.js';
import { nameFromText } from '../../wire/text/names.js';
import { Type, typeFromText } from '../../wire/types.js';
import type { PrintedBy } from './record-lines.js';

const TRUST =
  /^; (?:negative response, )?(fully validated|unsigned answer|answer not validated|unsigned additional data|glue|authoritative)$/;
const NEGATIVE = /^; ?(\S+)\s[^\\]{0,80}\\-(\S+)\s+;-\$NX/;
/** This is far more names and RRsets than one run of delv fetches. */
const MAX_TRACED = 4096;

/** Reads a line such as `; fully validated`, which delv prints before its records. */
export function printedByAfter(comment: string): PrintedBy | undefined {
  if (comment.startsWith(';; Number of trusted keys:')) return 'drill-trace';
  const trust = TRUST.exec(comment)?.[1];
  if (!trust) return undefined;
  // Under -i, delv validates nothing and asks for no signatures.
  return trust.endsWith('validated') ? 'delv-signed' : 'delv';
}

interface UntracedDenial {
  subject: string;
  question: Question | undefined;
  detail: string;
}

/** Remembers the responses of delv +mtrace, since the summary after them repeats their records. */
export interface DelvTrace {
  add(message: MessageContent): void;
  has(record: ResourceRecord): boolean;
  /** Describes the negative answer in this comment, unless its response was traced. */
  untracedDenialIn(comment: string): UntracedDenial | undefined;
}

export function createDelvTrace(): DelvTrace {
  let recent = new Set<string>();
  let older = new Set<string>();
  const has = (key: string): boolean => recent.has(key) || older.has(key);
  return {
    add({ questions, answer }) {
      if (recent.size > MAX_TRACED) {
        older = recent;
        recent = new Set();
      }
      for (const question of questions)
        recent.add(nameKey(question.name)).add(questionKey(question));
      for (const record of answer) recent.add(rrsetKey(record));
    },
    // delv prints a DNAME under the name that was asked for.
    has: (record) =>
      recent.size > 0 &&
      has(rrsetTypeOf(record) === Type.DNAME ? nameKey(record.name) : rrsetKey(record)),
    untracedDenialIn(comment) {
      const [, owner, type] = NEGATIVE.exec(comment) ?? [];
      if (!owner || attempt(() => has(nameKey(nameFromText(owner)))) === true) return undefined;
      const question = attempt(() => ({ name: nameFromText(owner), type: typeFromText(type) }));
      return {
        subject: `the negative answer for ${quote(owner)}`,
        question: question instanceof RealmproofError ? undefined : question,
        detail: 'delv leaves out its signatures; run delv +mtrace 2>&1',
      };
    },
  };
}

// What delv prints after its lookups. With +mtrace, that repeats part of the responses before it.
import { attempt, quote } from '../../errors.js';
import { type MessageContent, type ResourceRecord, questionKey } from '../../wire/message.js';
import { nameKey } from '../../wire/name.js';
import { rrsetTypeOf } from '../../wire/rrsig.js';
import { nameFromText } from '../../wire/text/names.js';
import { Type } from '../../wire/types.js';
import { setKey } from '../chain-format.js';
import type { Source } from './record-lines.js';

const TRUST =
  /^; (?:negative response, )?(fully validated|unsigned answer|answer not validated|unsigned additional data|glue|authoritative)$/;
const NEGATIVE = /^; ?(\S+)\s[^\\]{0,80}\\-\S+\s+;-\$NX/;
/** Far more than one run of delv fetches. */
const MAX_TRACED = 4096;

/** What a line such as `; fully validated` says of the records after it. */
export function trustIn(comment: string): Source | undefined {
  const trust = TRUST.exec(comment)?.[1];
  if (!trust) return undefined;
  // Under -i, delv validates nothing and asks for no signatures.
  return trust.endsWith('validated') ? 'delv-signed' : 'delv';
}

export interface Trace {
  add(message: MessageContent): void;
  holds(record: ResourceRecord): boolean;
  /** Why the negative answer in this comment is of no use, unless its response was traced. */
  lostDenial(comment: string): string | undefined;
}

export function createTrace(): Trace {
  let [recent, older] = [new Set<string>(), new Set<string>()];
  const has = (key: string): boolean => recent.has(key) || older.has(key);
  return {
    add({ questions, answer }) {
      if (recent.size > MAX_TRACED) [recent, older] = [new Set(), recent];
      for (const question of questions)
        recent.add(nameKey(question.name)).add(questionKey(question));
      for (const record of answer) recent.add(setKey(record));
    },
    // delv prints a DNAME under the name that was asked for.
    holds: (record) =>
      recent.size > 0 &&
      has(rrsetTypeOf(record) === Type.DNAME ? nameKey(record.name) : setKey(record)),
    lostDenial(comment) {
      const owner = NEGATIVE.exec(comment)?.[1];
      if (!owner) return undefined;
      const isTraced = attempt(() => has(nameKey(nameFromText(owner)))) === true;
      return isTraced
        ? undefined
        : `the negative answer for ${quote(owner)} is skipped, since delv leaves out its signatures; run delv +mtrace 2>&1`;
    },
  };
}

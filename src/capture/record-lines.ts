// Records in text that belong to no response. An RRset that has lost a record, its signature or its
// proof would validate as Bogus, so all are buffered to the end and such an RRset is skipped.
import { attempt, quote } from '../errors.js';
import {
  type MessageContent,
  type ResourceRecord,
  questionKey,
  questionToText,
} from '../wire/message.js';
import { isWildcard, labelCount, nameEnd, nameKey } from '../wire/name.js';
import { SIGNER_OFFSET, rrsetTypeOf, signerOf } from '../wire/rrsig.js';
import { nameFromText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { setKey } from './chain-format.js';
import { CAPTURE_LIMITS, type Sink, tooManyRecords } from './parser.js';

/** Whether this signs a set made from a wildcard, which needs a denial (RFC 4035 section 5.3.4). */
export function isExpansion({ name, type, rdata }: ResourceRecord): boolean {
  return type === Type.RRSIG && rdata[3] < labelCount(name) - (isWildcard(name) ? 1 : 0);
}

/** By algorithm: the sizes of a signature that base64 writes with no padding. */
const UNPADDED_SIGNATURES: Record<number, number[]> = {
  5: [384],
  7: [384],
  8: [384],
  10: [384],
  13: [],
  14: [96],
  15: [],
  16: [114],
};

/** Base64 that is cut after any fourth digit still reads, but then it has no padding. */
export function hasCutSignature({ type, rdata }: ResourceRecord): boolean {
  if (type !== Type.RRSIG) return false;
  const size = rdata.length - nameEnd(rdata, SIGNER_OFFSET);
  return size % 3 === 0 && UNPADDED_SIGNATURES[rdata[2]]?.includes(size) === false;
}

/** Under `delv-signed`, a set with no signature has had it hidden. delv prints no wildcard's proof. */
export type Source = 'plain' | 'delv' | 'delv-signed';

interface Held {
  record: ResourceRecord;
  line: number;
  source: Source;
}

interface RecordLines {
  add(record: ResourceRecord, line: number, source: Source): void;
  /** Leaves out the set of this record. */
  drop(record: ResourceRecord): void;
  end(): void;
}

export function createRecordLines(sink: Sink): RecordLines {
  const held: Held[] = [];
  const dropped = new Set<string>();

  function end(): void {
    const signatures = held.map(({ record }) => record).filter(({ type }) => type === Type.RRSIG);
    const signed = new Set(signatures.map(setKey));
    const zonesWithDenials = new Set(
      signatures
        .filter((record) => [Type.NSEC, Type.NSEC3].some((type) => type === rrsetTypeOf(record)))
        .map((record) => nameKey(signerOf(record))),
    );
    function lack({ record, source }: Held): string | undefined {
      if (source === 'delv-signed' && !signed.has(setKey(record)))
        return 'delv has left out its signature; run it without +nodnssec or -i';
      if (!isExpansion(record)) return undefined;
      if (source !== 'plain')
        return 'delv does not print all that proves a wildcard or a DNAME; run delv +mtrace 2>&1';
      return zonesWithDenials.has(nameKey(signerOf(record)))
        ? undefined
        : 'it comes from a wildcard, whose proof is in the authority section; include that section';
    }
    for (const item of held) {
      const { record, line } = item;
      const problem = lack(item);
      if (!problem || dropped.has(setKey(record))) continue;
      dropped.add(setKey(record));
      const set = questionToText({ name: record.name, type: rrsetTypeOf(record) });
      sink.warn(`line ${line}: ${set} is skipped, since ${problem}`);
    }
    for (const { record } of held) if (!dropped.has(setKey(record))) sink.record(record);
  }

  return {
    add(record, line, source) {
      if (held.push({ record, line, source }) > CAPTURE_LIMITS.looseRecords) throw tooManyRecords();
    },
    drop: (record) => void dropped.add(setKey(record)),
    end,
  };
}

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

interface Trace {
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

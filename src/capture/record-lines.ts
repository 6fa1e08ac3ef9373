// Records in text that belong to no response. They are buffered to the end, so that an RRset which
// lacks a record, its signature or its proof is skipped rather than Bogus.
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
import { rrsetKey } from './chain-format.js';
import { type Sink, checkLooseRecords } from './parser.js';

/** Whether this RRSIG covers a wildcard expansion (RFC 4035 section 5.3.4). */
export function isExpansion({ name, type, rdata }: ResourceRecord): boolean {
  return type === Type.RRSIG && rdata[3] < labelCount(name) - (isWildcard(name) ? 1 : 0);
}

/** For each algorithm, the real signature sizes that base64 writes without padding. */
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

/** Base64 that is cut after a group of four digits still decodes, but has no padding. */
export function hasCutSignature({ type, rdata }: ResourceRecord): boolean {
  if (type !== Type.RRSIG) return false;
  const size = rdata.length - nameEnd(rdata, SIGNER_OFFSET);
  return size % 3 === 0 && UNPADDED_SIGNATURES[rdata[2]]?.includes(size) === false;
}

/**
 * Which tool printed a record. delv never prints a wildcard's proof. `delv-signed` marks an RRset
 * that delv calls signed, so a missing RRSIG was only left out of the output.
 */
export type PrintedBy = 'plain' | 'delv' | 'delv-signed';

interface RecordLine {
  record: ResourceRecord;
  line: number;
  printedBy: PrintedBy;
}

interface RecordLines {
  add(record: ResourceRecord, line: number, printedBy: PrintedBy): void;
  /** Leaves out the RRset of this record. */
  drop(record: ResourceRecord): void;
  end(): void;
}

export function createRecordLines(sink: Sink): RecordLines {
  const lines: RecordLine[] = [];
  const dropped = new Set<string>();

  function end(): void {
    const signatures = lines.map(({ record }) => record).filter(({ type }) => type === Type.RRSIG);
    const signed = new Set(signatures.map(rrsetKey));
    const zonesWithDenials = new Set(
      signatures
        .filter((record) => [Type.NSEC, Type.NSEC3].some((type) => type === rrsetTypeOf(record)))
        .map((record) => nameKey(signerOf(record))),
    );
    function whyIncomplete({ record, printedBy }: RecordLine): string | undefined {
      if (printedBy === 'delv-signed' && !signed.has(rrsetKey(record)))
        return 'delv has left out its signature; run it without +nodnssec or -i';
      if (!isExpansion(record)) return undefined;
      if (printedBy !== 'plain')
        return 'delv does not print all that proves a wildcard or a DNAME; run delv +mtrace 2>&1';
      return zonesWithDenials.has(nameKey(signerOf(record)))
        ? undefined
        : 'it comes from a wildcard, whose proof is in the authority section; include that section';
    }
    for (const item of lines) {
      const { record, line } = item;
      const detail = whyIncomplete(item);
      if (!detail || dropped.has(rrsetKey(record))) continue;
      dropped.add(rrsetKey(record));
      const rrset = questionToText({ name: record.name, type: rrsetTypeOf(record) });
      sink.warn(`line ${line}: ${rrset} is skipped, since ${detail}`);
    }
    for (const { record } of lines) if (!dropped.has(rrsetKey(record))) sink.record(record);
  }

  return {
    add: (record, line, printedBy) => checkLooseRecords(lines.push({ record, line, printedBy })),
    drop(record) {
      dropped.add(rrsetKey(record));
    },
    end,
  };
}

const TRUST =
  /^; (?:negative response, )?(fully validated|unsigned answer|answer not validated|unsigned additional data|glue|authoritative)$/;
const NEGATIVE = /^; ?(\S+)\s[^\\]{0,80}\\-\S+\s+;-\$NX/;
/** This is far more names and RRsets than one run of delv fetches. */
const MAX_TRACED = 4096;

/** Reads a line such as `; fully validated`, which delv prints before its records. */
export function printedByAfter(comment: string): PrintedBy | undefined {
  const trust = TRUST.exec(comment)?.[1];
  if (!trust) return undefined;
  // Under -i, delv validates nothing and asks for no signatures.
  return trust.endsWith('validated') ? 'delv-signed' : 'delv';
}

/** Remembers the responses of delv +mtrace, since the summary after them repeats their records. */
interface DelvTrace {
  add(message: MessageContent): void;
  has(record: ResourceRecord): boolean;
  /** Returns a warning if this comment is a negative answer whose response was not traced. */
  whyDenialIsSkipped(comment: string): string | undefined;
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
    whyDenialIsSkipped(comment) {
      const owner = NEGATIVE.exec(comment)?.[1];
      if (!owner) return undefined;
      const isTraced = attempt(() => has(nameKey(nameFromText(owner)))) === true;
      return isTraced
        ? undefined
        : `the negative answer for ${quote(owner)} is skipped, since delv leaves out its signatures; run delv +mtrace 2>&1`;
    },
  };
}

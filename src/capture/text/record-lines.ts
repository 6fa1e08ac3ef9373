// Records in text that belong to no response. They are buffered to the end, so that an RRset which
// lacks a record, its signature or its proof is skipped rather than Bogus.
import { toLatin1 } from '../../wire/bytes.js';
import {
  type Question,
  type ResourceRecord,
  questionKey,
  questionToText,
} from '../../wire/message.js';
import { isWildcard, labelCount, nameKey } from '../../wire/name.js';
import { rrsetKey, rrsetTypeOf, signerOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type } from '../../wire/types.js';
import { type Sink, type Skipped, checkLooseRecords } from '../parser.js';

/** Whether this RRSIG covers a wildcard expansion (RFC 4035 section 5.3.4). */
export function isExpansion({ name, type, rdata }: ResourceRecord): boolean {
  return type === Type.RRSIG && rdata[3] < labelCount(name) - (isWildcard(name) ? 1 : 0);
}

/**
 * Which tool printed a record. delv never prints a wildcard's proof. `delv-signed` marks an RRset
 * that delv calls signed, so a missing RRSIG was only left out of the output. `drill-trace` is
 * drill -S or -T, which print no signatures.
 */
export type PrintedBy = 'plain' | 'delv' | 'delv-signed' | 'drill-trace';

interface RecordLine {
  record: ResourceRecord;
  line: number;
  printedBy: PrintedBy;
  /** Whether other words stood before it, so that it may be a mere mention in a sentence. */
  hasMargin?: boolean;
}

export interface RecordLines {
  add(line: RecordLine): void;
  /** Notes that lines are left out or unreadable at this point. */
  addGap(): void;
  /** Leaves out this RRset, and tells the sink so once. */
  drop(rrset: Skipped & { question: Question }): void;
  end(): void;
}

export function rrsetOf(record: ResourceRecord): Question {
  return { name: record.name, type: rrsetTypeOf(record) };
}

export function createRecordLines(sink: Sink): RecordLines {
  const lines: RecordLine[] = [];
  const dropped = new Set<string>();
  /** The indexes of the records that a gap follows. */
  const gaps = new Set<number>();

  function drop(rrset: Skipped & { question: Question }): void {
    const key = questionKey(rrset.question);
    if (!dropped.has(key)) sink.skipped?.(rrset);
    dropped.add(key);
  }

  function end(): void {
    const signatures = lines.map(({ record }) => record).filter(({ type }) => type === Type.RRSIG);
    const signed = new Set(signatures.map(rrsetKey));
    const zonesWithDenials = new Set(
      signatures
        .filter((record) => [Type.NSEC, Type.NSEC3].some((type) => type === rrsetTypeOf(record)))
        .map((record) => nameKey(signerOf(record))),
    );
    /** For each RRset, the data of its records that stand on a line of their own. */
    const ownLines = new Map<string, Set<string>>();
    for (const { record, hasMargin } of lines.some((item) => item.hasMargin) ? lines : []) {
      if (hasMargin || record.type === Type.RRSIG) continue;
      const key = rrsetKey(record);
      ownLines.set(key, (ownLines.get(key) ?? new Set<string>()).add(toLatin1(record.rdata)));
    }
    function isMention({ record, line }: RecordLine, next: RecordLine | undefined): boolean {
      if (!signed.has(rrsetKey(record))) return true;
      if (next?.line === line + 1 && rrsetKey(next.record) === rrsetKey(record)) return false;
      const others = ownLines.get(rrsetKey(record));
      return record.type !== Type.RRSIG && others?.has(toLatin1(record.rdata)) === false;
    }
    function isCutByGap(record: ResourceRecord, index: number): boolean {
      if (!gaps.has(index)) return false;
      const next = lines[index + 1]?.record;
      const isInside = next && record.type !== Type.RRSIG && rrsetKey(next) === rrsetKey(record);
      return isInside || !signed.has(rrsetKey(record));
    }
    function whyIncomplete(
      { record, printedBy, hasMargin }: RecordLine,
      index: number,
    ): string | undefined {
      if (isCutByGap(record, index)) return 'some of its lines are left out or damaged';
      if (printedBy === 'drill-trace' && !signed.has(rrsetKey(record)))
        return 'drill -S and -T print no signatures; run drill -D -o CD NAME TYPE';
      if (hasMargin && isMention(lines[index], lines[index + 1]))
        return 'a record of it stands among other words; give each on a line of its own, with its RRSIG';
      if (printedBy === 'delv-signed' && !signed.has(rrsetKey(record)))
        return 'delv has left out its signature; run it without +nodnssec or -i';
      if (!isExpansion(record)) return undefined;
      if (printedBy !== 'plain')
        return 'delv does not print all that proves a wildcard or a DNAME; run delv +mtrace 2>&1';
      return zonesWithDenials.has(nameKey(signerOf(record)))
        ? undefined
        : 'it comes from a wildcard, whose proof is in the authority section; include that section';
    }
    for (const [index, item] of lines.entries()) {
      const { record, line } = item;
      const detail = whyIncomplete(item, index);
      if (!detail || dropped.has(rrsetKey(record))) continue;
      const [question, place] = [rrsetOf(record), `line ${line}`];
      sink.warn(`${place}: ${questionToText(question)} is skipped, since ${detail}`);
      drop({ question, place, detail });
    }
    for (const { record, line } of lines) {
      if (dropped.has(rrsetKey(record))) continue;
      sink.record(record, line);
      if (record.class === CLASS_IN) continue;
      const detail = 'DNSSEC proves only data of class IN';
      sink.skipped?.({ place: `line ${line}`, question: rrsetOf(record), detail });
    }
  }

  return {
    add: (line) => checkLooseRecords(lines.push(line)),
    addGap() {
      gaps.add(lines.length - 1);
    },
    drop,
    end,
  };
}

// Records in text that belong to no response. They are held to the end, since a set that has lost
// a record, its signature or its proof must go whole, or it would be judged Bogus.
import { type ResourceRecord, questionToText } from '../../wire/message.js';
import { nameKey } from '../../wire/name.js';
import { rrsetTypeOf, signerOf } from '../../wire/rrsig.js';
import { Type } from '../../wire/types.js';
import { setKey } from '../chain-format.js';
import { CAPTURE_LIMITS, type Sink, tooManyRecords } from '../parser.js';
import { isExpansion } from './losses.js';

/** Under `delv-signed`, a set with no signature has had it hidden. delv prints no wildcard's proof. */
export type Source = 'plain' | 'delv' | 'delv-signed';

interface Held {
  record: ResourceRecord;
  line: number;
  source: Source;
}

export interface RecordLines {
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

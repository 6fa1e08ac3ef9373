// Remembers where the record lines of a text stood, and notices when they are a zone file.
import { rrsetKey } from '../wire/rrsig.js';
import { toLatin1 } from '../wire/bytes.js';
import { type Message, type ResourceRecord, questionKey, sameQuestion } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { Type } from '../wire/types.js';

export interface RecordPlaces {
  add: (record: ResourceRecord, line?: number) => void;
  /** The line of the first record of the RRset that this response was made for. A chain has none. */
  placeOf(response: Message): string | undefined;
  /** A denial has an SOA too, but only a zone has its NS RRset beside it (RFC 1035 section 5.2). */
  isZoneFile(): boolean;
}

/** The data is part of the key, since a cut has two NSEC RRsets and two NS RRsets of one name. */
function recordKey(record: ResourceRecord): string {
  return rrsetKey(record) + toLatin1(record.rdata);
}

export function createRecordPlaces(): RecordPlaces {
  const lines = new Map<string, number>();
  const apexes: Name[] = [];
  const nsRrsets = new Set<string>();
  return {
    add(record, line) {
      if (line === undefined || record.type === Type.RRSIG) return;
      if (!lines.has(recordKey(record))) lines.set(recordKey(record), line);
      if (record.type === Type.SOA) apexes.push(record.name);
      if (record.type === Type.NS) nsRrsets.add(rrsetKey(record));
    },
    placeOf({ questions, answer }) {
      const first = answer.find((record) => sameQuestion(record, questions[0]));
      const line = first && lines.get(recordKey(first));
      return line === undefined ? undefined : `line ${line}`;
    },
    isZoneFile: () => apexes.some((name) => nsRrsets.has(questionKey({ name, type: Type.NS }))),
  };
}

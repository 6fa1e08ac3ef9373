// Puts a response together from records that came with no question. The choice of records proves
// nothing: the validator still checks every one that it uses.
import { NO_BYTES } from '../wire/bytes.js';
import {
  Flag,
  MAX_MESSAGE_BYTES,
  type Message,
  type Question,
  type ResourceRecord,
  questionKey,
} from '../wire/message.js';
import { type Name, ROOT, labelCount, nameKey, namesBetween, parentOf } from '../wire/name.js';
import { readRecord } from '../wire/read-message.js';
import { isDenialRecord, setTypeOf, signerOf } from '../wire/rrsig.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { DNSSEC_EDNS, recordSize, startMessage, writeMessage } from '../wire/write-message.js';

/** A local-use EDNS option (RFC 6891 section 9). It keeps such a response marked when it is saved. */
const LOOSE_OPTION = { code: 65_283, data: NO_BYTES };
const ROOM_FOR_RECORDS = MAX_MESSAGE_BYTES - 512;

export function isLoose({ edns }: Message): boolean {
  return edns?.options.some(({ code }) => code === LOOSE_OPTION.code) ?? false;
}

export interface LooseRecords {
  /** A response to each set's own question. */
  eachSet(): Iterable<Message>;
  /** Returns nothing if there are no records at all. */
  responseTo(question: Question): Message | undefined;
}

function append<T>(map: Map<string, T[]>, key: string, items: readonly T[]): void {
  const list = map.get(key) ?? [];
  for (const item of items) list.push(item);
  map.set(key, list);
}

function assemble(
  question: Question,
  answer: ResourceRecord[],
  authority: ResourceRecord[],
): Message {
  const edns = { ...DNSSEC_EDNS, options: [LOOSE_OPTION] };
  const content = {
    ...startMessage(question, Flag.QR | Flag.RD | Flag.RA),
    answer,
    authority,
    edns,
  };
  // A whole zone's NSEC records may not fit in wire form. All of them still count for the verdict.
  let room = ROOM_FOR_RECORDS;
  const fits = (record: ResourceRecord): boolean => (room -= recordSize(record)) >= 0;
  return {
    ...content,
    expandedBytes: 0, // the records are shared with the index
    bytes: writeMessage({
      ...content,
      answer: answer.filter(fits),
      authority: authority.filter(fits),
    }),
  };
}

export function indexLooseRecords(wire: readonly Uint8Array[]): LooseRecords {
  const sets = new Map<string, ResourceRecord[]>();
  for (const bytes of wire) {
    const record = readRecord({ bytes, at: 0, compressed: false });
    if (record.class === CLASS_IN)
      append(sets, questionKey({ name: record.name, type: setTypeOf(record) }), [record]);
  }
  const denialsBySigner = new Map<string, ResourceRecord[]>();
  for (const [key, set] of sets) {
    if (set.every(({ type }) => type === Type.RRSIG)) sets.delete(key);
    if (!sets.has(key) || !isDenialRecord(set[0])) continue;
    const signers = set
      .filter(({ type }) => type === Type.RRSIG)
      .map((signature) => nameKey(signerOf(signature)));
    for (const signer of new Set(signers)) append(denialsBySigner, signer, set);
  }

  const setAt = (name: Name, type: number): ResourceRecord[] | undefined =>
    sets.get(questionKey({ name, type }));
  const lineage = (name: Name): Name[] => [ROOT, ...namesBetween(ROOT, name)];

  function withProofs(question: Question, answer: ResourceRecord[]): Message {
    const expanded = answer.some(
      ({ name, type, rdata }) => type === Type.RRSIG && rdata[3] < labelCount(name),
    );
    const zones = answer.length === 0 || expanded ? lineage(question.name).reverse() : [];
    return assemble(
      question,
      answer,
      zones.flatMap((zone) => denialsBySigner.get(nameKey(zone)) ?? []),
    );
  }

  const dnamesAbove = (name: Name): ResourceRecord[] =>
    lineage(parentOf(name)).flatMap((owner) => setAt(owner, Type.DNAME) ?? []);

  return {
    responseTo(question) {
      if (sets.size === 0) return undefined;
      const { name, type } = question;
      return withProofs(question, [
        ...dnamesAbove(name),
        ...(setAt(name, type) ?? setAt(name, Type.CNAME) ?? []),
      ]);
    },
    *eachSet() {
      for (const set of sets.values()) {
        const question = { name: set[0].name, type: setTypeOf(set[0]) };
        const signatures = set.filter(({ type }) => type === Type.RRSIG);
        // At a cut, the parent's NSEC and the child's are two sets.
        const nsecs = set.filter(({ type }) => type === Type.NSEC);
        for (const part of nsecs.length > 1 ? nsecs.map((nsec) => [nsec, ...signatures]) : [set]) {
          yield withProofs(question, [...dnamesAbove(question.name), ...part]);
        }
      }
    },
  };
}

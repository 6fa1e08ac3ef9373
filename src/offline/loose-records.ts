// Puts a response together from records that came with no question. The choice of records proves
// nothing: the validator still checks every one that it uses.
import { isChainQuestion } from '../validator/response.js';
import { NO_BYTES, toLatin1 } from '../wire/bytes.js';
import { LOOSE_OPTION } from '../wire/loose-mark.js';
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
import { isDenialRecord, rrsetTypeOf, signerOf } from '../wire/rrsig.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { DNSSEC_EDNS, recordSize, startMessage, writeMessage } from '../wire/write-message.js';
import { type Records, findZoneCuts, isSignature } from './zone-cuts.js';

const ROOM_FOR_RECORDS = MAX_MESSAGE_BYTES - 512;

export interface LooseRecords {
  /** For each RRset, the responses that it could stand for. A parent's unsigned copy has none. */
  eachSet(): Iterable<Message[]>;
  /** Empty if there are no records at all. */
  responsesTo(question: Question): Message[];
  /** Whether there is an RRset with this `questionKey`. */
  has(key: string): boolean;
}

const COPIED_TYPES = new Set<number>([Type.NS, Type.A, Type.AAAA]);
/** Of the differing copies of an RRset, this many are tried. */
const MAX_COPIES = 8;

function append<T>(map: Map<string, T[]>, key: string, items: readonly T[]): void {
  const list = map.get(key) ?? [];
  for (const item of items) list.push(item);
  map.set(key, list);
}

function assemble(
  question: Question,
  answer: ResourceRecord[],
  authority: ResourceRecord[],
  isCopy: boolean,
): Message {
  const data = isCopy === (question.type === Type.NS) ? NO_BYTES : Uint8Array.of(Number(isCopy));
  const edns = { ...DNSSEC_EDNS, options: [{ code: LOOSE_OPTION, data }] };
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

/**
 * The differing copies of an RRset, if it stands in the text several times and is signed each time. Two
 * runs of dig leave such copies when the keys have changed between them.
 */
function signedCopiesIn(set: readonly ResourceRecord[]): ResourceRecord[][] {
  const copies: ResourceRecord[][] = [];
  for (const [i, record] of set.entries()) {
    // A copy starts as the first does, with a record or with a signature.
    const starts = (at: number): boolean => isSignature(set[at]) === isSignature(set[0]);
    if (i === 0 || (starts(i) && !starts(i - 1))) copies.push([]);
    copies[copies.length - 1].push(record);
  }
  if (!copies.every((copy) => copy.some(isSignature) && !copy.every(isSignature))) return [];
  const dataOf = (copy: Records): string =>
    JSON.stringify(
      copy
        .filter((record) => !isSignature(record))
        .map(({ rdata }) => toLatin1(rdata))
        .sort(),
    );
  const distinct = [...new Map(copies.map((copy) => [dataOf(copy), copy])).values()];
  return distinct.length > 1 && distinct.length <= MAX_COPIES ? distinct : [];
}

export function indexLooseRecords(wire: readonly Uint8Array[]): LooseRecords {
  const sets = new Map<string, ResourceRecord[]>();
  /** For NS and addresses, each stretch of the RRset's records with no other RRset's between them. */
  const stretches = new Map<string, ResourceRecord[][]>();
  let previous = '';
  for (const bytes of wire) {
    const record = readRecord({ bytes, at: 0, compressed: false });
    if (record.class !== CLASS_IN) continue;
    const key = questionKey({ name: record.name, type: rrsetTypeOf(record) });
    append(sets, key, [record]);
    if (COPIED_TYPES.has(record.type)) {
      if (key !== previous) append(stretches, key, [[]]);
      stretches.get(key)?.at(-1)?.push(record);
    }
    previous = isSignature(record) ? '' : key;
  }
  const denialsBySigner = new Map<string, ResourceRecord[]>();
  for (const [key, set] of sets) {
    if (set.every(isSignature)) sets.delete(key);
    if (!sets.has(key) || !isDenialRecord(set[0])) continue;
    const signers = set.filter(isSignature).map((signature) => nameKey(signerOf(signature)));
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
      answer.length > 0 &&
        !answer.some(isSignature) &&
        (zoneCuts.isCopied(question) || zoneCuts.isOccluded(question)),
    );
  }

  const dnamesAbove = (name: Name): ResourceRecord[] =>
    lineage(parentOf(name)).flatMap((owner) => setAt(owner, Type.DNAME) ?? []);

  const zoneCuts = findZoneCuts(sets);

  /** The whole RRset, and if a parent's copy may be mixed into it, each stretch by itself as well. */
  function versionsOf(question: Question, set: ResourceRecord[]): ResourceRecord[][] {
    const signatures = set.filter(isSignature);
    const parts = stretches.get(questionKey(question)) ?? [];
    if (signatures.length === 0 || parts.length < 2) return [set];
    return [set, ...parts.slice(-MAX_COPIES).map((part) => [...part, ...signatures])];
  }

  const respond = (question: Question, set: ResourceRecord[]): Message =>
    withProofs(question, [...dnamesAbove(question.name), ...set]);

  return {
    responsesTo(question) {
      if (sets.size === 0) return [];
      const set = setAt(question.name, question.type) ?? setAt(question.name, Type.CNAME) ?? [];
      const copies = isChainQuestion(question) ? signedCopiesIn(set) : [];
      return [...copies, ...versionsOf(question, set)].map((version) => respond(question, version));
    },
    has: (key) => sets.has(key),
    *eachSet() {
      for (const set of sets.values()) {
        const question = { name: set[0].name, type: rrsetTypeOf(set[0]) };
        const signatures = set.filter(isSignature);
        // At a cut, the parent's NSEC and the child's are two RRsets.
        const nsecs = set.filter(({ type }) => type === Type.NSEC);
        const copies = isChainQuestion(question) ? signedCopiesIn(set) : [];
        if (nsecs.length > 1)
          yield* nsecs.map((nsec) => [respond(question, [nsec, ...signatures])]);
        else if (copies.length > 0)
          yield* copies.map((copy) => [respond(question, copy), respond(question, set)]);
        else if (signatures.length === 0 && zoneCuts.isCopied(question)) yield [];
        else yield versionsOf(question, set).map((version) => respond(question, version));
      }
    },
  };
}

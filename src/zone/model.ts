// What a zone check needs to know of a zone: its names, and the records at each.
import { badText } from '../errors.js';
import { fromLatin1, toLatin1 } from '../wire/bytes.js';
import { type Name, commonAncestor, lowerCase, nameKey, parentOf, sameName } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { toRecord } from '../wire/text/zone-text.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { type Place, type ZoneReader, createWorkCounter, readZoneFile } from './read/file.js';
import { type ZoneProblem, findTypos } from './problem.js';
import type { ZoneRecord } from './read/dialects.js';
import {
  type KeptRecord,
  type KeptRecords,
  NO_RECORD,
  createKeptRecords,
  keepRecord,
  recordsAt,
} from './read/records.js';

export interface Txt extends Place {
  /** The RDATA as a Latin-1 string. */
  data: string;
  /** Whether an unquoted semicolon has turned the record's tags into a comment. */
  commentedOut: boolean;
}

/** A name, with the line of its first data. Strings take far less memory than byte arrays. */
export interface ZoneNode extends Place {
  key: string;
  /** Where its records are, for `recordsAt`. */
  lastRecord: number;
  /** False if it has only what a signer adds, which makes no name exist. */
  hasData: boolean;
  txt: Txt[] | undefined;
  /** The key of the CNAME's target. */
  alias: string | undefined;
  /** The key of the DNAME's target. */
  dname: string | undefined;
  hasNs: boolean;
  hasAddress: boolean;
}

export interface ZoneModel {
  apex: Name;
  apexKey: string;
  /** Each owner by its key, in the file's order. */
  nodes: Map<string, ZoneNode>;
  /** Those with NS or DNAME, which hide the names below them. */
  cuts: Map<string, ZoneNode>;
  /** The wildcards, by the key of the wildcard's parent. */
  wildcards: Map<string, ZoneNode>;
  /** The keys of the names that have names below them. */
  parents: Set<string>;
  hasSignatures: boolean;
  /** To be called for each name by a loop that keeps something. It throws if the heap is nearly full. */
  guardHeap: () => void;
  /** The first record with the opt-out flag. */
  optOut: (Place & { name: Name }) | undefined;
  records: number;
  kept: KeptRecords;
  /** The problems that show only in how a line was written, and so are found while reading. */
  typos: ZoneProblem[];
}

export const WILDCARD_LABEL = '\x01*';

export function nameOf({ key }: ZoneNode): Name {
  return fromLatin1(key);
}

export function nameKeyToText(key: string): string {
  return nameToText(fromLatin1(key));
}

/** The key of a name's parent. It is empty for the root. */
export function parentKey(key: string): string {
  return key.slice(1 + key.charCodeAt(0));
}

/** The records at the apex, or those of one type. */
export function apexRecords({ nodes, apexKey, kept }: ZoneModel, type?: number): KeptRecord[] {
  const node = nodes.get(apexKey);
  return node ? recordsAt(kept, node, type) : [];
}

export function rdataOf({ data }: Txt): Uint8Array {
  return fromLatin1(data);
}

/** The origin of a list with no SOA is taken to be the domain that all its owners share. */
function sharedDomain(nodes: ZoneModel['nodes']): Name | undefined {
  let shared: Name | undefined;
  for (const node of nodes.values()) shared = commonAncestor(shared ?? nameOf(node), nameOf(node));
  while (shared?.[1] === '_'.charCodeAt(0)) shared = parentOf(shared);
  return shared && shared.length > 1 ? shared : undefined;
}

const RECORDS_PER_REPORT = 1000;
const ADDED_BY_SIGNER = new Set<number>([Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM]);

type Names = Pick<ZoneModel, 'nodes' | 'cuts' | 'wildcards' | 'parents'>;

function addNode({ nodes }: Names, key: string, { line, file }: Place): ZoneNode {
  const node = {
    key,
    line,
    file,
    lastRecord: NO_RECORD,
    hasData: false,
    txt: undefined,
    alias: undefined,
    dname: undefined,
    hasNs: false,
    hasAddress: false,
  };
  nodes.set(key, node);
  return node;
}

/** A name's first data makes it exist, and all the names above it. */
function bringIntoBeing({ parents, wildcards }: Names, node: ZoneNode, place: Place): void {
  node.hasData = true;
  node.line = place.line;
  node.file = place.file;
  for (let key = parentKey(node.key); key && !parents.has(key); key = parentKey(key))
    parents.add(key);
  if (node.key.startsWith(WILDCARD_LABEL)) wildcards.set(parentKey(node.key), node);
}

function addData({ cuts }: Names, node: ZoneNode, record: ZoneRecord): void {
  const { type } = record;
  if (type === Type.NS) node.hasNs = true;
  if (type === Type.A || type === Type.AAAA) node.hasAddress = true;
  if (type === Type.DNAME) node.dname = nameKey(toRecord(record).rdata);
  if (type === Type.CNAME) node.alias = nameKey(toRecord(record).rdata);
  if (type === Type.NS || type === Type.DNAME) cuts.set(node.key, node);
}

function addTxt(node: ZoneNode, record: ZoneRecord, { line, file }: Place, comment: string): void {
  const commentedOut = /^;\s*[\w-]+\s*=/.test(comment) && /^v=krb1$/i.test(record.data.join(''));
  const txt = { line, file, data: toLatin1(toRecord(record).rdata), commentedOut };
  // A push to an empty array would reserve room for many more records.
  if (node.txt) node.txt.push(txt);
  else node.txt = [txt];
}

function hasOptOutFlag(record: ZoneRecord): boolean {
  const { type, data } = record;
  if (type !== Type.NSEC3 && type !== Type.NSEC3PARAM) return false;
  return ((data[0] === '\\#' ? toRecord(record).rdata[1] : Number(data[1])) & 1) === 1;
}

export async function readZone(
  content: Content,
  origin: Name | null,
  include: ZoneReader['include'],
  onProgress: ((records: number) => void) | undefined,
  guardHeap: () => void,
): Promise<ZoneModel> {
  const names: Names = {
    nodes: new Map(),
    cuts: new Map(),
    wildcards: new Map(),
    parents: new Set(),
  };
  const { nodes } = names;
  let apex: Name | undefined;
  let firstOrigin = origin;
  let optOut: ZoneModel['optOut'];
  let records = 0;
  let hasKnownType = false;
  let hasSignatures = false;
  let isListing = false;
  const typos: ZoneProblem[] = [];
  const kept = createKeptRecords();
  const countWork = createWorkCounter();

  const onRecord: ZoneReader['onRecord'] = (record, place, comment) => {
    const { type } = record;
    guardHeap();
    const name = lowerCase(record.name);
    if (++records % RECORDS_PER_REPORT === 0) onProgress?.(records);
    hasKnownType ||= !record.unknownType;
    isListing ||= record.isListed;
    for (const typo of findTypos(record, name, place)) {
      countWork('entries', 1);
      typos.push(typo);
    }
    firstOrigin ??= record.origin;
    if (type === Type.SOA) apex ??= name;
    if (!optOut && hasOptOutFlag(record)) optOut = { name, ...place };
    if (record.class !== CLASS_IN) return;
    hasSignatures ||= type === Type.RRSIG;

    const key = toLatin1(name);
    const node = nodes.get(key) ?? addNode(names, key, place);
    if (node.lastRecord === NO_RECORD) countWork('entries', 1);
    node.lastRecord = keepRecord(kept, node.lastRecord, record, place);
    if (ADDED_BY_SIGNER.has(type)) return;
    if (!node.hasData) bringIntoBeing(names, node, place);
    addData(names, node, record);
    if (type !== Type.TXT) return;
    countWork('entries', 1);
    addTxt(node, record, place, comment);
  };
  await readZoneFile(content, { origin }, { onRecord, include, countWork, seen: new Set() }, []);

  const found = apex ?? firstOrigin ?? (isListing ? sharedDomain(nodes) : undefined);
  if (!hasKnownType)
    throw badText(`the zone file holds no record${records > 0 ? ' of a known type' : ''}`);
  if (origin && apex && !sameName(origin, apex))
    throw badText(`the SOA is at ${nameToText(apex)}, and not at the origin ${nameToText(origin)}`);
  if (!found) {
    const error = badText(
      "the zone has no SOA record: add it, or give the zone's name as the origin",
    );
    throw Object.assign(error, { option: 'origin' });
  }
  return {
    apex: lowerCase(found),
    apexKey: nameKey(found),
    ...names,
    hasSignatures,
    guardHeap,
    optOut,
    records,
    kept,
    typos,
  };
}

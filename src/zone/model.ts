// What a zone check needs to know of a zone: its names, and the TXT records at each.
import { badText } from '../errors.js';
import { textOf } from '../krb1/syntax.js';
import { fromLatin1, toLatin1 } from '../wire/bytes.js';
import { type Name, commonAncestor, lowerCase, nameKey, parentOf, sameName } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { toRecord } from '../wire/text/zone-text.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { type Place, type ZoneReader, createWorkCounter, readZoneFile } from './read/file.js';
import { type ZoneProblem, findTypos } from './problem.js';
import { type KeptRecords, createKeptRecords, keepRecord } from './read/records.js';

export interface Txt extends Place {
  /** The RDATA as a Latin-1 string. */
  data: string;
  text: string;
  /** Whether an unquoted semicolon has turned the record's tags into a comment. */
  commentedOut: boolean;
}

/** A name, with the line of its first record. Strings take far less memory than byte arrays. */
export interface ZoneNode extends Place {
  key: string;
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
  nodes: Map<string, ZoneNode>;
  /** The first record with the opt-out flag. */
  optOut: (Place & { name: Name }) | undefined;
  records: number;
  kept: KeptRecords;
  /** The problems that show only in how a line was written, and so are found while reading. */
  typos: ZoneProblem[];
}

export function nameOf({ key }: ZoneNode): Name {
  return fromLatin1(key);
}

export function keyToText(key: string): string {
  return nameToText(fromLatin1(key));
}

/** The key of a name's parent. It is empty for the root. */
export function parentKey(key: string): string {
  return key.slice(1 + key.charCodeAt(0));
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

export async function readZone(
  content: Content,
  origin: Name | null,
  include: ZoneReader['include'],
  onProgress?: (records: number) => void,
): Promise<ZoneModel> {
  const nodes = new Map<string, ZoneNode>();
  let apex: Name | undefined;
  let firstOrigin = origin;
  let optOut: ZoneModel['optOut'];
  let records = 0;
  let hasKnownType = false;
  let isListing = false;
  const typos: ZoneProblem[] = [];
  const kept = createKeptRecords();
  const countWork = createWorkCounter();

  const onRecord: ZoneReader['onRecord'] = (record, { line, file }, comment) => {
    const { type, data } = record;
    const name = lowerCase(record.name);
    if (++records % RECORDS_PER_REPORT === 0) onProgress?.(records);
    hasKnownType ||= !record.unknownType;
    isListing ||= record.isListed;
    for (const typo of findTypos(record, name, { line, file })) {
      countWork('entries', 1);
      typos.push(typo);
    }
    firstOrigin ??= record.origin;
    if (type === Type.SOA) apex ??= name;
    if ((type === Type.NSEC3 || type === Type.NSEC3PARAM) && !optOut) {
      const flags = data[0] === '\\#' ? toRecord(record).rdata[1] : Number(data[1]);
      if (flags & 1) optOut = { name, line, file };
    }
    if (record.class !== CLASS_IN) return;
    const key = nameKey(name);
    keepRecord(kept, key, record, { line, file });
    if (ADDED_BY_SIGNER.has(type)) return;

    let node = nodes.get(key);
    if (!node) {
      countWork('entries', 1);
      node = {
        key,
        line,
        file,
        txt: undefined,
        alias: undefined,
        dname: undefined,
        hasNs: false,
        hasAddress: false,
      };
      nodes.set(key, node);
    }
    if (type === Type.NS) node.hasNs = true;
    if (type === Type.A || type === Type.AAAA) node.hasAddress = true;
    if (type === Type.DNAME) node.dname = nameKey(toRecord(record).rdata);
    if (type === Type.CNAME) node.alias = nameKey(toRecord(record).rdata);
    if (type === Type.TXT) {
      const { rdata } = toRecord(record);
      const commentedOut = /^v=krb1$/i.test(data.join('')) && /^;\s*[\w-]+\s*=/.test(comment);
      const txt = { line, file, data: toLatin1(rdata), text: textOf(rdata), commentedOut };
      countWork('entries', 1);
      // A push to an empty array would reserve room for many more records.
      if (node.txt) node.txt.push(txt);
      else node.txt = [txt];
    }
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
  return { apex: lowerCase(found), nodes, optOut, records, kept, typos };
}

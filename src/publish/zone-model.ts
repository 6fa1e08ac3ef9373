// What a zone check needs to know of a zone: its names, and the TXT records at each.
import { textOf } from '../krb1/syntax.js';
import { badText } from '../wire/error.js';
import { type Name, lowerCase, nameKey, sameName } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { toRecord } from '../wire/text/zone-text.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { type Place, type ZoneReader, readZoneFile } from './zone-file.js';

export interface Txt extends Place {
  rdata: Uint8Array;
  text: string;
  /** Whether an unquoted semicolon has turned the record's tags into a comment. */
  commentedOut: boolean;
}

/** A name, placed at its first record. */
export interface ZoneNode extends Place {
  name: Name;
  txt: Txt[] | undefined;
  alias: Name | undefined;
  hasNs: boolean;
}

export interface ZoneModel {
  apex: Name;
  nodes: Map<string, ZoneNode>;
  /** The first record with the opt-out flag. */
  optOut: (Place & { name: Name }) | undefined;
  records: number;
}

const ADDED_BY_SIGNER = new Set<number>([Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM]);

export async function readZone(
  content: Content,
  origin: Name | null,
  include: ZoneReader['include'],
): Promise<ZoneModel> {
  const nodes = new Map<string, ZoneNode>();
  let apex: Name | undefined;
  let firstOrigin = origin;
  let optOut: ZoneModel['optOut'];
  let records = 0;

  const onRecord: ZoneReader['onRecord'] = (record, { line, file }, comment) => {
    const { type, data } = record;
    const name = lowerCase(record.name);
    records++;
    firstOrigin ??= record.origin;
    if (type === Type.SOA) apex ??= name;
    if ((type === Type.NSEC3 || type === Type.NSEC3PARAM) && !optOut) {
      const flags = data[0] === '\\#' ? toRecord(record).rdata[1] : Number(data[1]);
      if (flags & 1) optOut = { name, line, file };
    }
    if (record.class !== CLASS_IN || ADDED_BY_SIGNER.has(type)) return;

    const key = nameKey(name);
    let node = nodes.get(key);
    if (!node)
      nodes.set(key, (node = { name, line, file, txt: undefined, alias: undefined, hasNs: false }));
    if (type === Type.NS) node.hasNs = true;
    if (type === Type.CNAME) node.alias = toRecord(record).rdata;
    if (type === Type.TXT) {
      const { rdata } = toRecord(record);
      const commentedOut = /^v=krb1$/i.test(data.join('')) && /^;\s*[\w-]+\s*=/.test(comment);
      (node.txt ??= []).push({ line, file, rdata, text: textOf(rdata), commentedOut });
    }
  };
  await readZoneFile(content, origin, { onRecord, include });

  const found = apex ?? firstOrigin;
  if (records === 0) throw badText('the zone file holds no record');
  if (origin && apex && !sameName(origin, apex))
    throw badText(`the SOA is at ${nameToText(apex)}, and not at the origin ${nameToText(origin)}`);
  if (!found)
    throw badText("the zone has no SOA record: add it, or pass the zone's name (--origin)");
  return { apex: lowerCase(found), nodes, optOut, records };
}

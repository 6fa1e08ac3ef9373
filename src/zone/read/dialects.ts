// Reads the records that servers and providers export, which often go beyond RFC 1035.
import { attempt, badText } from '../../errors.js';
import { type Name, sameName } from '../../wire/name.js';
import { nameFromText } from '../../wire/text/names.js';
import type { ZoneEntry } from '../../wire/text/zone-lexer.js';
import {
  type TextRecord,
  type ZoneState,
  classFromText,
  ignoringIndent,
  readEntry,
} from '../../wire/text/zone-text.js';
import { Type } from '../../wire/types.js';

export interface DialectState extends ZoneState {
  /** Whether the file itself has said what its origin is. */
  hasOwnOrigin?: boolean;
  /** Whether even the owners are indented, as in FreeIPA's list of records. */
  isListing?: boolean;
}

export interface ZoneRecord extends TextRecord {
  /** The owner as it was written. Absent if it was left out. */
  ownerText: string | undefined;
  /** The word in the type's place, if it is no known type. `type` is then 0. */
  unknownType: string | undefined;
  /** Whether it comes from a list with indented owners. */
  isListed: boolean;
}

const LONG_CLASSES = new Map(Object.entries({ CHAOS: 'CH', HESIOD: 'HS', CS: 'CLASS2' }));

function isTitle({ tokens }: ZoneEntry): boolean {
  return (
    tokens[tokens.length - 1].endsWith(':') && tokens.every((word) => /^[a-z]+:?$/i.test(word))
  );
}

/** Prose, or an owner indented by mistake, must not pass for an unknown type. */
function mayBeType(word: string, followsTtlOrClass: boolean): boolean {
  if (!/^[a-z][\w-]*$/i.test(word)) return false;
  return followsTtlOrClass || word === word.toUpperCase() || /^(alias|aname|lua)$/i.test(word);
}

/** Cloudflare leaves the final dot off the SOA's owner, and sets no origin. */
function soaOwner(text: string, origin: Name | null): string {
  if (text === '@' || text.endsWith('.')) return text;
  const absolute = attempt(() => nameFromText(text));
  return absolute instanceof Uint8Array && (!origin || sameName(absolute, origin))
    ? `${text}.`
    : text;
}

const WITH_CRYPTO = new Set<number>([
  Type.RRSIG,
  Type.SIG,
  Type.DNSKEY,
  Type.CDNSKEY,
  Type.KEY,
  Type.DS,
  Type.CDS,
]);

/** With +nocrypto, dig and kdig print a note in brackets in place of a key, digest or signature. */
function refuseNoCrypto({ type, data }: TextRecord): void {
  if (!WITH_CRYPTO.has(type) || !data.at(-1)?.endsWith(']')) return;
  if (/\[(?:omitted|(?:key )?id = \d+)\]$/.test(data.join(' ')))
    throw badText(
      'the output of +nocrypto hides keys and signatures; transfer the zone again without +nocrypto',
    );
}

/** Returns nothing for a directive or a title. The entry must have tokens. */
export function readZoneEntry(written: ZoneEntry, state: DialectState): ZoneRecord | undefined {
  const [first] = written.tokens;
  if (first.startsWith('$')) {
    state.hasOwnOrigin ||= /^\$ORIGIN$/i.test(first);
    // BIND stamps a dump with $DATE.
    if (!/^\$DATE$/i.test(first)) readEntry(written, state);
    return undefined;
  }
  if ((!state.owner || state.isListing) && isTitle(written)) return undefined;
  if (!state.owner) state.isListing = written.indented;
  const entry = state.isListing ? ignoringIndent(written) : written;

  // The entry is used only once, so its tokens are rewritten in place.
  const { tokens } = entry;
  const start = entry.indented ? 0 : 1;
  let at = start;
  let word = '';
  // At most four fields come before the type: two bracketed stamps, a TTL and a class.
  for (let fields = 0; at < tokens.length && fields <= 4; fields++) {
    word = tokens[at].toUpperCase();
    word = LONG_CLASSES.get(word) ?? word;
    if (Object.hasOwn(Type, word) && word !== 'ANY') break;
    // Stamps in brackets, such as Active Directory's [AGE:n], are dropped.
    if (word.startsWith('[') && word.endsWith(']')) tokens.splice(at, 1);
    else if (/^\d/.test(word)) at++;
    else if (classFromText(word) === undefined) break;
    else tokens[at++] = word;
  }
  const isKnown = at === tokens.length || Object.hasOwn(Type, word) || /^TYPE\d+$/.test(word);
  const unknownType = !isKnown && mayBeType(tokens[at], at > start) ? tokens[at] : undefined;
  if (unknownType) tokens[at] = 'TYPE0';
  if (word === 'SOA' && !entry.indented && !state.hasOwnOrigin)
    tokens[0] = soaOwner(first, state.origin);

  const record = readEntry(entry, state) as ZoneRecord;
  refuseNoCrypto(record);
  record.ownerText = entry.indented ? undefined : first;
  record.unknownType = unknownType;
  record.isListed = state.isListing === true;
  return record;
}

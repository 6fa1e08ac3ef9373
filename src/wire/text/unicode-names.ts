// dig and kdig print A-labels in Unicode, and escape every other byte that is not ASCII. In a zone
// file the same characters stand for their bytes in UTF-8, so only those tools' text is converted.
import { attempt } from '../../errors.js';
import * as f from '../fields.js';
import { LAYOUTS } from '../rdata.js';
import { Type, typeFromText } from '../types.js';
import { toAsciiName } from './names.js';
import type { ZoneEntry } from './zone-lexer.js';

const NOT_ASCII = /[^\0-\x7f]/;
const LABEL = /(?:\\.|[^.\\])+/g;

/** No layout says where the names of these types are, and none of them holds free text. */
// prettier-ignore
const RARE_WITH_NAMES = new Set<number>([
  Type.A6, Type.AMTRELAY, Type.DSYNC, Type.HIP, Type.IPSECKEY, Type.LP, Type['NSAP-PTR'], Type.TALINK,
]);

/** Whether this is the line with which dig starts its output, or kdig a transfer. */
export function isToolBanner(line: string): boolean {
  return /^(; <<>> DiG |;; [AI]XFR for )/.test(line);
}

function mayBeName(type: number, position: number): boolean {
  const field = LAYOUTS.get(type)?.[position];
  return field === f.name || field === f.exactName || RARE_WITH_NAMES.has(type);
}

/** Gives a test of whether the token at an index may be a name. */
function namePlaces({ tokens, indented }: ZoneEntry): (at: number) => boolean {
  if (/^\$ORIGIN$/i.test(tokens[0])) return (at) => at === 1;
  // At most an owner, a TTL and a class come before the type.
  const types = tokens.slice(0, 4).map((token) => attempt(() => typeFromText(token)));
  const typeAt = types.findIndex((type, at) => typeof type === 'number' && (at > 0 || indented));
  return (at) => at === 0 || (typeAt >= 0 && mayBeName(types[typeAt] as number, at - typeAt - 1));
}

/**
 * Turns the Unicode labels in an entry's absolute names back into A-labels. The other labels keep
 * their case, which the signature on an NSEC record covers. `isSpared` names tokens to leave alone.
 * @throws `bad-name` for a label that has no A-label.
 */
export function withAsciiNames(entry: ZoneEntry, isSpared?: (token: string) => boolean): ZoneEntry {
  if (!entry.tokens.some((token) => NOT_ASCII.test(token))) return entry;
  const isNamePlace = namePlaces(entry);
  const tokens = entry.tokens.map((token, at) =>
    token.endsWith('.') && isNamePlace(at) && !isSpared?.(token)
      ? token.replace(LABEL, toAsciiName)
      : token,
  );
  return { ...entry, tokens };
}

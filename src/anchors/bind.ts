// The anchor clauses of BIND's configuration.
import type { Anchor } from '../validator/dnskey.js';
import { RealmproofError, badText, quote } from '../errors.js';
import { rdataFromText } from '../wire/rdata.js';
import { nameFromText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { anchorOf, atOffset } from './anchor.js';

const BIND_CLAUSE = /^((builtin-)?trust-anchors|managed-keys|trusted-keys)$/i;
const BIND_TOKEN = /"[^"]*"?|\/\*[^]*?(?:\*\/|$)|(?:#|\/\/).*|[{};]|[^\s{};"]+/g;

/** One entry of a clause: a name, in newer clauses a kind such as `initial-key`, then the data. */
function fromBindEntry([zone, ...rest]: string[]): Anchor {
  const kind = /^\d/.test(rest[0] ?? '0') ? 'static-key' : (rest.shift() as string);
  if (!/^(static|initial)-(key|ds)$/i.test(kind))
    throw badText(`${quote(kind)} is not a kind of anchor`);
  const type = /ds$/i.test(kind) ? Type.DS : Type.DNSKEY;
  return anchorOf(nameFromText(zone), type, rdataFromText(type, rest));
}

export function fromBind(text: string): Anchor[] {
  const anchors: Anchor[] = [];
  let words: string[] = [];
  let start = 0;
  let inClause = false;
  for (const { 0: token, index } of text.matchAll(BIND_TOKEN)) {
    if (/^(#|\/[/*])/.test(token)) continue;
    if (!'{};'.includes(token)) {
      if (words.length === 0) start = index;
      words.push(token.replace(/["\s]/g, ''));
      continue;
    }
    const entry = words;
    if (inClause && entry.length > 0)
      anchors.push(atOffset(text, start, () => fromBindEntry(entry)));
    if (token !== ';') inClause = token === '{' && BIND_CLAUSE.test(entry[0] ?? '');
    words = [];
  }
  if (inClause)
    throw new RealmproofError('bad-anchors', 'the trust-anchors clause is never closed');
  if (words.length > 0)
    throw new RealmproofError('bad-anchors', `${quote(words.join(' '))} stands outside any clause`);
  return anchors;
}

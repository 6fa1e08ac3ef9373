import { RealmproofError, quote } from '../../errors.js';

/** More than any name needs. Punycode takes quadratic time. */
const MAX_CHARACTERS = 1024;

/** Turns a Unicode host name into A-labels, as a browser does (UTS 46). ASCII passes unchanged. */
export function toAsciiName(text: string): string {
  if (!/[^\0-\x7f]/.test(text)) return text;
  // The last label keeps a URL from reading the name as an IP address.
  const url = `http://${text}.a`;
  if (text.length > MAX_CHARACTERS || /[\s\\/?#@:%]/.test(text) || !URL.canParse(url)) {
    throw new RealmproofError(
      'bad-name',
      `the name ${quote(text)} is not a valid international host name`,
    );
  }
  return new URL(url).hostname.slice(0, -2);
}

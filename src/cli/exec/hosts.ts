// The hosts that a command line names, so that they need not be typed twice.
import { basename } from 'node:path';
import { RealmproofError, extractName } from '../../index.js';
import type { Named } from '../realm-lookups.js';

/** A whole word, perhaps after `--flag=` or `jdbc:`. What follows the host and port does not matter. */
const URL_WORD = /^(?:--?[\w.-]+=)?(?:jdbc:)?(([a-z][a-z\d+.-]*):\/\/[^\s/\\?#]+)(?:[/\\?#]|$)/i;
/** As ssh, scp, rsync and git write it. A principal has a slash, and form data has an equals sign. */
const LOGIN_WORD = /^[^\s/=:,;|@-][^\s/=:,;|]*@([^\s/:@]+)(?::|$)/;

function hostIn(text: string): string | undefined {
  try {
    const host = extractName(text);
    // No realm is published for an address, for this machine, or for a version as in package@1.2.
    return /^[\p{L}\p{N}_.-]+$/u.test(host) && !/(^|\.)(\d+|localhost)\.?$/i.test(host)
      ? host
      : undefined;
  } catch (error) {
    if (error instanceof RealmproofError) return undefined;
    throw error;
  }
}

export function hostsInCommand([program, ...words]: readonly string[]): Named[] {
  const userFlag =
    basename(program) === 'curl' ? /^(-[a-zA-Z]*[uU]|--(proxy-)?user)$/ : /^--user(name)?$/;
  const found = new Map<string, Named>();
  for (const [i, word] of words.entries()) {
    const [, url, scheme = ''] = URL_WORD.exec(word) ?? [];
    const login = userFlag.test(words[i - 1] ?? '') ? undefined : LOGIN_WORD.exec(word)?.[1];
    // In capitals, as in alice@EXAMPLE.COM, it is a realm.
    const name = hostIn(url ?? (login && /\p{Ll}/u.test(login) ? login : ''));
    const service = /^https?$/i.test(scheme) ? 'HTTP' : undefined;
    if (name && (service || !found.has(name))) found.set(name, { name, place: '', service });
  }
  return [...found.values()];
}

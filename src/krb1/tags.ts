// The tag registry (draft sections 6 and 10).
import { RealmproofError, badOption, quote } from '../errors.js';
import { TAG_NAME } from './syntax.js';

/** A home tag counts only in a home record, so that nobody makes claims about another's realm. */
export type TagKind = 'general' | 'home';

/** The tags to keep beside `realm` and `service`, by lower-case name. */
export type TagRegistry = ReadonlyMap<string, TagKind>;

const RESERVED = new Set(['v', 'realm', 'service']);

export function createRegistry(tags: Readonly<Record<string, TagKind>> = {}): TagRegistry {
  return new Map(
    Object.entries(tags).map(([name, kind]) => {
      const bad = (problem: string): RealmproofError =>
        badOption(`the tag ${quote(name)} ${problem}`);
      if (!TAG_NAME.test(name)) throw bad('may hold only letters, digits, - and _');
      if (RESERVED.has(name.toLowerCase())) throw bad('is defined by the draft');
      if (kind !== 'general' && kind !== 'home') throw bad("must be 'general' or 'home'");
      return [name.toLowerCase(), kind];
    }),
  );
}

/** A service becomes part of a principal name, where `/`, `@` and `\` have meanings. */
export function checkService(service: string): string {
  if (/^[\w.+$-]+$/.test(service)) return service;
  throw badOption(`${quote(service)} is not a service name such as HTTP or ldap`);
}

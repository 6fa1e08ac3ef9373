// Realm names, and how a case-insensitive record spells them (draft section 6.1).

const MAX_REALM_BYTES = 253;

/** Letters, digits, `-` and `_`, in non-empty components joined by dots. */
export function isDomainStyle(name: string): boolean {
  return name.length <= MAX_REALM_BYTES && /^[\w-]+(\.[\w-]+)*$/.test(name);
}

export const DOMAIN_STYLE = 'letters, digits, - and _, joined by dots, 253 bytes at most';

/** An ASCII letter is upper case unless `=` precedes it. Returns nothing for an unusable realm. */
export function realmFromValue(value: string): string | undefined {
  const realm = value.replace(/=([A-Za-z]?)|[a-z]/g, (match, escaped: string | undefined) =>
    escaped === undefined ? match.toUpperCase() : escaped.toLowerCase(),
  );
  return isDomainStyle(realm) ? realm : undefined;
}

export function realmToValue(realm: string): string {
  return realm.replace(/[a-z]/g, '=$&');
}

/** Something in a Secure set that was passed over. */
export interface RealmWarning {
  code: 'malformed-record' | 'unusable-realm' | 'unusable-target' | 'left-out';
  message: string;
}

/** One reply can hold thousands of faults, and each message names its owner. */
const MAX_WARNINGS = 32;

/** Adds a warning. `explain` is called only if there is room for it. */
export function warn(
  warnings: RealmWarning[],
  code: RealmWarning['code'],
  explain: () => string,
): void {
  if (warnings.length < MAX_WARNINGS) warnings.push({ code, message: explain() });
  else warnings[MAX_WARNINGS] = { code: 'left-out', message: 'further warnings are left out' };
}

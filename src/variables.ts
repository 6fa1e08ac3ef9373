// How the environment variables are read, by the command and by the library's entries alike.

/** The value of a variable. An empty one counts as unset. */
export function valueOf(text: string | undefined): string | undefined {
  return text?.trim() || undefined;
}

/** Servers or zones, with commas or spaces between them. */
export function listIn(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

/** The files of `REALMPROOF_ANCHORS`, among which the word `builtin` may stand. One path may have a comma in it. */
export function anchorPathsIn(text: string, exists: (path: string) => boolean): string[] {
  return text.includes(',') && !exists(text) ? text.split(/\s*,\s*/) : [text];
}

export const SYSTEM_KRB5_CONF = '/etc/krb5.conf';

/** The value of `KRB5_CONFIG` that stands for the user's own files. Without the variable, Heimdal reads one more. */
export function krb5ConfigsIn(
  { KRB5_CONFIG, HOME }: Record<string, string | undefined>,
  exists: (path: string) => boolean,
): string {
  if (KRB5_CONFIG) return KRB5_CONFIG;
  const personal = `${HOME}/.krb5/config`;
  return HOME && !HOME.includes(':') && exists(personal)
    ? `${personal}:${SYSTEM_KRB5_CONF}`
    : SYSTEM_KRB5_CONF;
}

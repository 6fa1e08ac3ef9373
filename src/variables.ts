// How the environment variables are read, by the command and by `realmproof/register` alike.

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

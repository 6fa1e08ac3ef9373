import { concat, toLatin1 } from './bytes.js';

/**
 * A domain name in uncompressed wire form: length-prefixed labels, then a zero byte. Every
 * comparison here ignores ASCII case, and only that (RFC 4343).
 */
export type Name = Uint8Array;

export const ROOT: Name = Uint8Array.of(0);
export const MAX_NAME_BYTES = 255;
export const MAX_LABEL_BYTES = 63;

const WILDCARD_LABEL = Uint8Array.of(1, 0x2a);

/** Safe on a whole name: a length byte is at most 63, which is below 'A'. */
function fold(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}

/** The canonical form (RFC 4034 section 6.2). */
export function lowerCase(name: Name): Name {
  for (let i = 0; i < name.length; i++) if (fold(name[i]) !== name[i]) return name.map(fold);
  return name;
}

/** A map key. It is never parsed or compared by suffix. */
export function nameKey(name: Name): string {
  return toLatin1(lowerCase(name));
}

export function labelCount(name: Name): number {
  let count = 0;
  for (let at = 0; name[at] > 0; at += name[at] + 1) count++;
  return count;
}

/** The labels from left to right, without the root. */
export function labelsOf(name: Name): Uint8Array[] {
  return labelOffsets(name).map((at) => name.slice(at + 1, at + 1 + name[at]));
}

/** The ancestor of `name` that has `count` labels. */
export function suffixOf(name: Name, count: number): Name {
  let at = 0;
  for (let skip = labelCount(name) - count; skip > 0; skip--) at += name[at] + 1;
  return name.slice(at);
}

/** The root is its own parent. */
export function parentOf(name: Name): Name {
  return name.length === 1 ? name : name.slice(name[0] + 1);
}

/** The names on the way from `ancestor` (left out) down to `name` (included). */
export function namesBetween(ancestor: Name, name: Name): Name[] {
  const names: Name[] = [];
  for (let next = name; next.length > ancestor.length; next = parentOf(next)) names.push(next);
  return names.reverse();
}

export function isAtOrBelow(name: Name, ancestor: Name): boolean {
  // Step by labels: a match that starts inside a label is not an ancestor.
  let at = 0;
  while (name.length - at > ancestor.length) at += name[at] + 1;
  if (name.length - at !== ancestor.length) return false;
  for (let i = 0; i < ancestor.length; i++) {
    if (fold(name[at + i]) !== fold(ancestor[i])) return false;
  }
  return true;
}

export function isBelow(name: Name, ancestor: Name): boolean {
  return name.length > ancestor.length && isAtOrBelow(name, ancestor);
}

export function sameName(a: Name, b: Name): boolean {
  return a.length === b.length && isAtOrBelow(a, b);
}

export function commonAncestor(a: Name, b: Name): Name {
  let atA = 0;
  let atB = 0;
  let shared = 0;
  // Step through the longer until both have as many bytes left, and note the last mismatch.
  while (a[atA] > 0 || b[atB] > 0) {
    const longer = a.length - atA - (b.length - atB);
    const isSame = longer === 0 && compareLabels(a, atA, b, atB) === 0;
    if (longer >= 0) atA += a[atA] + 1;
    if (longer <= 0) atB += b[atB] + 1;
    if (!isSame) shared = atA;
  }
  return a.slice(shared);
}

export function isWildcard(name: Name): boolean {
  return name[0] === WILDCARD_LABEL[0] && name[1] === WILDCARD_LABEL[1];
}

export function wildcardOf(encloser: Name): Name {
  const name = new Uint8Array(WILDCARD_LABEL.length + encloser.length);
  name.set(WILDCARD_LABEL);
  name.set(encloser, WILDCARD_LABEL.length);
  return name;
}

/** Swaps the ancestor `from` for `to`. Returns nothing if the result would be too long. */
export function replaceSuffix(name: Name, from: Name, to: Name): Name | undefined {
  const replaced = concat([name.slice(0, name.length - from.length), to]);
  return replaced.length > MAX_NAME_BYTES ? undefined : replaced;
}

function labelOffsets(name: Name): number[] {
  // oxlint-disable-next-line no-new-array -- pushing would allocate four times the room
  const offsets = new Array<number>(labelCount(name));
  for (let at = 0, i = 0; name[at] > 0; at += name[at] + 1) offsets[i++] = at;
  return offsets;
}

function compareLabels(a: Name, atA: number, b: Name, atB: number): number {
  for (let i = 1; i <= a[atA] && i <= b[atB]; i++) {
    const difference = fold(a[atA + i]) - fold(b[atB + i]);
    if (difference !== 0) return difference;
  }
  return a[atA] - b[atB];
}

/** Canonical order: label by label from the right (RFC 4034 section 6.1). */
export function compareNames(a: Name, b: Name): number {
  const inA = labelOffsets(a);
  const inB = labelOffsets(b);
  for (let i = 1; i <= inA.length && i <= inB.length; i++) {
    const difference = compareLabels(a, inA[inA.length - i], b, inB[inB.length - i]);
    if (difference !== 0) return difference;
  }
  return inA.length - inB.length;
}

/** Text that sorts as `compareNames` does: the labels from the right, each ended by a zero. */
export function sortKey(name: Name): string {
  const codes: number[] = [];
  for (const at of labelOffsets(name).reverse()) {
    for (let i = 1; i <= name[at]; i++) codes.push(fold(name[at + i]) + 1);
    codes.push(0);
  }
  return String.fromCharCode(...codes);
}

/** The offset after the uncompressed name at `start`, or -1 if no such name is there. */
export function nameEnd(bytes: Uint8Array, start: number): number {
  for (let at = start; at < bytes.length && at - start < MAX_NAME_BYTES; at += bytes[at] + 1) {
    if (bytes[at] === 0) return at + 1;
    if (bytes[at] > MAX_LABEL_BYTES) break;
  }
  return -1;
}

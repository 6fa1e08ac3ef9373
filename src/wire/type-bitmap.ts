// The type bit maps of NSEC and NSEC3 (RFC 4034 section 4.1.2).

/** Returns nothing if the windows are out of order, empty, over-long or cut short. */
export function readTypeBitmap(bytes: Uint8Array): number[] | undefined {
  const types: number[] = [];
  let previous = -1;
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
    const window = bytes[at];
    const length = bytes[at + 1] ?? 0;
    if (window <= previous || length < 1 || length > 32) return undefined;
    if (at + 2 + length > bytes.length) return undefined;
    for (let bit = 0; bit < length * 8; bit++) {
      if (bytes[at + 2 + (bit >> 3)] & (0x80 >> (bit & 7))) types.push((window << 8) | bit);
    }
    previous = window;
  }
  return types;
}

export function hasType(bitmap: Uint8Array, type: number): boolean {
  const index = (type & 0xff) >> 3;
  for (let at = 0; at < bitmap.length; at += 2 + bitmap[at + 1]) {
    if (bitmap[at] === type >> 8)
      return index < bitmap[at + 1] && (bitmap[at + 2 + index] & (0x80 >> (type & 7))) !== 0;
  }
  return false;
}

export function writeTypeBitmap(types: readonly number[]): Uint8Array {
  const windows = new Map<number, number[]>();
  for (const type of types.toSorted((a, b) => a - b)) {
    const bits = windows.get(type >> 8) ?? [];
    const index = (type & 0xff) >> 3;
    while (bits.length <= index) bits.push(0);
    bits[index] |= 0x80 >> (type & 7);
    windows.set(type >> 8, bits);
  }
  return Uint8Array.from([...windows].flatMap(([window, bits]) => [window, bits.length, ...bits]));
}

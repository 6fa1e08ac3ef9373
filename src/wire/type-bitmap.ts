// The type bit maps of NSEC and NSEC3 (RFC 4034 section 4.1.2).

/** False if the windows are out of order, empty, over-long or cut short. */
export function isTypeBitmap(bytes: Uint8Array): boolean {
  let previous = -1;
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
    const length = bytes[at + 1] ?? 0;
    if (bytes[at] <= previous || length < 1 || length > 32) return false;
    if (at + 2 + length > bytes.length) return false;
    previous = bytes[at];
  }
  return true;
}

/** Whether a list of types can stand for the bit map: no window ends in a zero byte. */
export function isPlainBitmap(bytes: Uint8Array): boolean {
  if (!isTypeBitmap(bytes)) return false;
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1])
    if (bytes[at + 1 + bytes[at + 1]] === 0) return false;
  return true;
}

export function readTypeBitmap(bytes: Uint8Array): number[] | undefined {
  if (!isTypeBitmap(bytes)) return undefined;
  const types: number[] = [];
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
    for (let bit = 0; bit < bytes[at + 1] * 8; bit++) {
      if (bytes[at + 2 + (bit >> 3)] & (0x80 >> (bit & 7))) types.push((bytes[at] << 8) | bit);
    }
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

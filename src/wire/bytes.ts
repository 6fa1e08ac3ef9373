export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function u16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function u32(bytes: Uint8Array, at: number): number {
  return u16(bytes, at) * 0x10000 + u16(bytes, at + 2);
}

/** Writes a big-endian number of `size` bytes, and returns the offset after it. */
export function putUint(bytes: Uint8Array, at: number, size: number, value: number): number {
  for (let i = 0; i < size; i++) bytes[at + i] = value >>> (8 * (size - 1 - i));
  return at + size;
}

export function uintBytes(size: number, value: number): Uint8Array {
  const bytes = new Uint8Array(size);
  putUint(bytes, 0, size, value);
  return bytes;
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Orders as left-justified unsigned octets, a prefix first (RFC 4034 section 6.3). */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return a.length - b.length;
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a === b || (a.length === b.length && compareBytes(a, b) === 0);
}

export function equalLists(a: readonly Uint8Array[], b: readonly Uint8Array[]): boolean {
  return a.length === b.length && a.every((bytes, i) => equalBytes(bytes, b[i]));
}

/** One character for each byte, so that no byte is changed or lost. */
export function toLatin1(bytes: Uint8Array | readonly number[]): string {
  const STEP = 8192; // an argument list has a maximum length
  if (bytes.length <= STEP) return Reflect.apply(String.fromCharCode, null, bytes);
  let text = '';
  for (let at = 0; at < bytes.length; at += STEP) text += toLatin1(bytes.slice(at, at + STEP));
  return text;
}

export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Splits <character-string>s (RFC 1035 section 3.3) into Latin-1. The last may be cut short. */
export function splitStrings(bytes: Uint8Array): string[] {
  const text = toLatin1(bytes);
  const strings: string[] = [];
  for (let at = 0; at < bytes.length; at += 1 + bytes[at])
    strings.push(text.slice(at + 1, at + 1 + bytes[at]));
  return strings;
}

/** `instanceof` would refuse the bytes of another global scope, such as a frame's or a test runner's. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array).BYTES_PER_ELEMENT === 1;
}

/** Turns text that spells bytes back into them, a line at a time. */
export interface Decoder {
  line(text: string): Uint8Array;
  /** The bytes that were held back. */
  end(): Uint8Array;
}

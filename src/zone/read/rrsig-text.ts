// A quick reader for RRSIG text, which is half of a signed zone. The signatures of a zone differ in
// little but their time of day and their value, so the general reader is asked once for the rest.
import { putUint, u32 } from '../../wire/bytes.js';
import { rdataFromText } from '../../wire/rdata.js';
import { Type } from '../../wire/types.js';

const TIME = String.raw`(\d{8})((?:[01]\d|2[0-3])[0-5]\d[0-5]\d)`;
/** Four fields, the two times, the key tag with an absolute signer, and the value in base64. */
const USUAL_FORM = new RegExp(
  String.raw`^((?:\w+\n){4})${TIME}\n${TIME}(\n\d+\n[\w.-]*\.\n)([A-Za-z0-9+/\n]{4,2048}={0,2})$`,
);
const EXPIRATION_OFFSET = 8;
const INCEPTION_OFFSET = 12;
const MAX_HEADS = 4096;
/** Many signatures share one buffer, since making a buffer costs more than filling it. */
const BUFFER_BYTES = 1 << 16;

function addTimeOfDay(rdata: Uint8Array, at: number, hhmmss: string): void {
  const digits = Number(hhmmss);
  const seconds =
    Math.floor(digits / 10_000) * 3600 + (Math.floor(digits / 100) % 100) * 60 + (digits % 100);
  putUint(rdata, at, 4, u32(rdata, at) + seconds);
}

/** Takes the tokens with a line feed between, and gives nothing unless they have the usual form. */
export type RrsigReader = (data: string) => Uint8Array | undefined;

export function createRrsigReader(): RrsigReader {
  /** The RDATA before the value, with both times at midnight, by its text. */
  const heads = new Map<string, Uint8Array>();
  let buffer = new Uint8Array(0);
  let used = 0;

  function headFor(text: string): Uint8Array {
    let head = heads.get(text);
    if (head) return head;
    if (heads.size === MAX_HEADS) heads.clear();
    // The general reader needs a value, so it gets three zero bytes that are then cut off.
    head = rdataFromText(Type.RRSIG, `${text}AAAA`.split('\n')).slice(0, -3);
    heads.set(text, head);
    return head;
  }

  return (data) => {
    const match = USUAL_FORM.exec(data);
    if (!match) return undefined;
    const [, first, lastDay, lastTime, firstDay, firstTime, signer, lines] = match;
    const base64 = lines.replaceAll('\n', '');
    if (base64.length % 4 !== 0) return undefined;
    const head = headFor(`${first}${lastDay}000000\n${firstDay}000000${signer}`);
    const value = atob(base64);
    const length = head.length + value.length;
    if (used + length > buffer.length) {
      buffer = new Uint8Array(BUFFER_BYTES);
      used = 0;
    }
    const rdata = buffer.subarray(used, used + length);
    used += length;
    rdata.set(head);
    for (let i = 0; i < value.length; i++) rdata[head.length + i] = value.charCodeAt(i);
    addTimeOfDay(rdata, EXPIRATION_OFFSET, lastTime);
    addTimeOfDay(rdata, INCEPTION_OFFSET, firstTime);
    return rdata;
  };
}

// The mark on a response that was put together from loose records: those that came with no question.
// It turns a missing proof from Bogus into Indeterminate, so no server's bytes may carry it. It is taken
// off each reply as it arrives, and off each response in a capture that realmproof did not write.
import { RealmproofError, attempt } from '../errors.js';
import { putUint } from './bytes.js';
import type { Message } from './message.js';
import { readMessage } from './read-message.js';
import { Type } from './types.js';

/** An EDNS option for local use (RFC 6891 section 9), so that the mark lasts when the response is saved. */
export const LOOSE_OPTION = 65_283;
/** Another code of that range, which means nothing here. */
const HARMLESS_OPTION = 65_282;

export interface LooseMark {
  /** Whether the answer may be a parent's copy of an NS RRset, or glue. */
  mayBeUnsigned: boolean;
}

/** Unless the option's one byte says otherwise, only an NS RRset may be unsigned. */
export function looseMarkOf({ edns, questions }: Message): LooseMark | undefined {
  const data = edns?.options.find(({ code }) => code === LOOSE_OPTION)?.data;
  return (
    data && { mayBeUnsigned: data.length > 0 ? data[0] === 1 : questions[0]?.type === Type.NS }
  );
}

/** Whether the option's code stands anywhere in the bytes. Most messages then need not be read. */
function hasOptionCode(bytes: Uint8Array): boolean {
  for (
    let at = bytes.indexOf(LOOSE_OPTION >> 8);
    at >= 0;
    at = bytes.indexOf(LOOSE_OPTION >> 8, at + 1)
  )
    if (bytes[at + 1] === (LOOSE_OPTION & 0xff)) return true;
  return false;
}

/** A copy of the message's bytes in which the mark's option has another code. */
function unmarked({ bytes, edns }: Message): Uint8Array {
  const copy = bytes.slice();
  for (const { code, data } of edns?.options ?? [])
    // The data is a view of the message, and follows the code and the length.
    if (code === LOOSE_OPTION)
      putUint(copy, data.byteOffset - bytes.byteOffset - 4, 2, HARMLESS_OPTION);
  return copy;
}

/** Reads a message that a server sent. */
export function readWithoutLooseMark(bytes: Uint8Array): Message {
  const message = readMessage(bytes);
  return looseMarkOf(message) ? readMessage(unmarked(message)) : message;
}

/** The same for bytes that are not being read yet, and may be malformed. */
export function withoutLooseMark(bytes: Uint8Array): Uint8Array {
  if (!hasOptionCode(bytes)) return bytes;
  const message = attempt(() => readMessage(bytes));
  return message instanceof RealmproofError || !looseMarkOf(message) ? bytes : unmarked(message);
}

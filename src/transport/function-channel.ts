import type { Transport } from '../wire/reply.js';
import { writeQuery } from '../wire/write-message.js';
import { type Channel, describeError, readReply } from './channel.js';

export interface FunctionChannelOptions {
  name: string;
  encrypted: boolean;
  transport: Transport;
  nextId: () => number;
  close?: () => void;
}

/** A channel over a function that pairs each query with its response, so no ID is compared. */
export function functionChannel({
  name,
  encrypted,
  transport,
  nextId,
  close,
}: FunctionChannelOptions): Channel {
  const exchange = async (query: Uint8Array, signal: AbortSignal): Promise<Uint8Array> => {
    const response: unknown = await transport(query, signal);
    if (!ArrayBuffer.isView(response)) throw new TypeError('its response is not a Uint8Array');
    // A copy, since what has been verified must not change afterwards.
    return new Uint8Array(response as Uint8Array);
  };
  return {
    name,
    encrypted,
    close: () => close?.(),
    send(question, listener) {
      const controller = new AbortController();
      let open = true;
      const settle = (reply: ReturnType<typeof readReply>): void => {
        if (!open) return;
        open = false;
        if (typeof reply === 'string') listener.fail(reply);
        else listener.reply(reply);
      };
      exchange(writeQuery(question, nextId()), controller.signal).then(
        (bytes) => settle(readReply(bytes, question)),
        (error: unknown) => settle(describeError(error)),
      );
      return () => {
        const wasOpen = open;
        open = false;
        if (wasOpen) controller.abort();
      };
    },
  };
}

// What DNS over HTTPS is on any runtime (RFC 8484), and the version on `fetch` for browsers.
import { concat } from '../wire/bytes.js';
import { badOption, quote } from '../wire/error.js';
import { MAX_MESSAGE_BYTES } from '../wire/message.js';
import { readMessage } from '../wire/read-message.js';
import type { Transport } from '../wire/reply.js';
import { writeMessage } from '../wire/write-message.js';
import type { Channel } from './channel.js';
import { functionChannel } from './function-channel.js';
import { type ServerAddress, authorityOf } from './server-address.js';

const MEDIA_TYPE = 'application/dns-message';
export const DOH_HEADERS = { 'content-type': MEDIA_TYPE, accept: MEDIA_TYPE };

/** The server answered, and wrongly. Asking again would not help. */
export class HttpError extends Error {}

export interface HttpResponse {
  status: number;
  header: (name: 'content-type' | 'age') => string | null | undefined;
  body: AsyncIterable<Uint8Array>;
}

/** A redirect is a failure like any other, since it could lead off the encrypted server. */
export async function readDohResponse({ status, header, body }: HttpResponse): Promise<Uint8Array> {
  const contentType = header('content-type');
  if (status < 200 || status > 299) throw new HttpError(`HTTP status ${status}`);
  if (contentType?.split(';')[0].trim().toLowerCase() !== MEDIA_TYPE) {
    throw new HttpError(`content type ${quote(contentType ?? '')} instead of ${MEDIA_TYPE}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_MESSAGE_BYTES)
      throw new HttpError(`a reply longer than ${MAX_MESSAGE_BYTES} bytes`);
    chunks.push(chunk);
  }
  const age = Number(header('age'));
  return age > 0 ? aged(concat(chunks), age) : concat(chunks);
}

/** Time spent in an HTTP cache comes off the TTLs (RFC 8484 section 5.1). */
function aged(response: Uint8Array, seconds: number): Uint8Array {
  const message = readMessage(response);
  for (const record of [...message.answer, ...message.authority])
    record.ttl = Math.max(0, record.ttl - seconds);
  return writeMessage(message);
}

/** The ID is 0, as RFC 8484 section 4.1 asks. */
export function dohChannel(
  server: ServerAddress,
  transport: Transport,
  close?: () => void,
): Channel {
  return functionChannel({ name: server.text, encrypted: true, transport, nextId: () => 0, close });
}

/** Not every browser can iterate over a stream. */
async function* chunksIn(
  reader: ReadableStreamDefaultReader<Uint8Array> | undefined,
): AsyncGenerator<Uint8Array> {
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read())
    yield next.value;
}

export function fetchChannel(server: ServerAddress): Channel {
  if (server.scheme !== 'https' || server.tlsName) {
    throw badOption(
      `a browser needs a plain https:// URL as its server, not ${quote(server.text)}`,
    );
  }
  return dohChannel(server, async (query, signal) => {
    const response = await fetch(`https://${authorityOf(server)}${server.path}`, {
      method: 'POST',
      headers: DOH_HEADERS,
      body: query as Uint8Array<ArrayBuffer>,
      credentials: 'omit',
      redirect: 'error',
      referrerPolicy: 'no-referrer',
      signal,
    });
    const reader = response.body?.getReader();
    try {
      const header = (name: string): string | null => response.headers.get(name);
      return await readDohResponse({
        status: response.status,
        header,
        body: chunksIn(reader),
      });
    } finally {
      reader?.cancel().catch(() => undefined);
    }
  });
}

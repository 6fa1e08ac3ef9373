// DNS over HTTPS through `fetch`, for browsers and other runtimes that have no sockets.
import { badOption, quote } from '../errors.js';
import type { Question } from '../wire/message.js';
import { type AttemptFailure, type AttemptListener, type Channel, failureOf } from './channel.js';
import { DOH_METHODS, type DohRequest, dohRequest, readDohResponse } from './doh.js';
import { attemptBy } from './function-channel.js';
import { type ServerAddress, authorityOf } from './server-address.js';

export function isWorkerd(): boolean {
  return globalThis.navigator?.userAgent === 'Cloudflare-Workers';
}

/** Not every browser can iterate over a stream. */
async function* chunksIn(
  reader: ReadableStreamDefaultReader<Uint8Array> | undefined,
): AsyncGenerator<Uint8Array> {
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read())
    yield next.value;
}

async function fetchReply(
  server: ServerAddress,
  { method, path, headers, body }: DohRequest,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const response = await fetch(`https://${authorityOf(server)}${path}`, {
    method,
    headers,
    body: body as Uint8Array<ArrayBuffer> | undefined,
    // A browser's cache would not say how long it has held a response. workerd may refuse the field.
    ...(!isWorkerd() && { cache: 'no-store' }),
    credentials: 'omit',
    // The response is then an error like any other. workerd does not know 'error'.
    redirect: 'manual',
    referrerPolicy: 'no-referrer',
    signal,
  });
  const reader = response.body?.getReader();
  try {
    const header = (name: string): string | null => response.headers.get(name);
    return await readDohResponse({
      status: response.type === 'opaqueredirect' ? 302 : response.status,
      header,
      body: chunksIn(reader),
    });
  } finally {
    reader?.cancel().catch(() => undefined);
  }
}

/** A refusal of GET that lacks CORS headers looks like any other error, so POST is tried too. */
function toFailure(error: unknown): AttemptFailure {
  return { tryFallback: true, ...failureOf(error) };
}

export function fetchChannels(
  server: ServerAddress,
  { ca, lookup }: { ca?: unknown; lookup?: unknown },
): Channel[] {
  if (ca !== undefined || lookup)
    throw badOption('a browser cannot be given the options ca and lookup');
  if (server.scheme !== 'https' || server.tlsName)
    throw badOption(
      `a browser needs a plain https:// URL as its server, not ${quote(server.text)}`,
    );
  return DOH_METHODS.map((method) => ({
    send: (question: Question, listener: AttemptListener) =>
      attemptBy(
        (signal) => fetchReply(server, dohRequest(server, method, question), signal),
        question,
        listener,
        toFailure,
      ),
    close: () => undefined,
  }));
}

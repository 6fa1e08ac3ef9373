// What DNS over HTTPS is on any runtime (RFC 8484).
import { concat } from '../wire/bytes.js';
import { quote } from '../errors.js';
import { MAX_MESSAGE_BYTES, type Question } from '../wire/message.js';
import { withTtlsReduced } from '../wire/read-message.js';
import { toBase64 } from '../wire/text/encodings.js';
import { writeQuery } from '../wire/write-message.js';
import { AttemptError } from './channel.js';
import type { ServerAddress } from './server-address.js';

const MEDIA_TYPE = 'application/dns-message';

/** GET needs no CORS preflight, and Knot Resolver refuses POST requests that are interleaved. */
export const DOH_METHODS = ['GET', 'POST'] as const;

export interface DohRequest {
  method: (typeof DOH_METHODS)[number];
  path: string;
  headers: Record<string, string>;
  body?: Uint8Array;
}

/** Section 4.1, which also asks for the ID 0. */
export function dohRequest(
  { path }: ServerAddress,
  method: DohRequest['method'],
  question: Question,
): DohRequest {
  const body = writeQuery(question, 0, true);
  if (method === 'POST')
    return { method, path, body, headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE } };
  const dns = toBase64(body).replace(/=+$/, '').replaceAll('+', '-').replaceAll('/', '_');
  return {
    method,
    path: `${path}${path.includes('?') ? '&' : '?'}dns=${dns}`,
    headers: { accept: MEDIA_TYPE },
  };
}

export interface HttpResponse {
  status: number;
  header: (name: 'content-type' | 'age') => string | null | undefined;
  body: AsyncIterable<Uint8Array>;
}

/** A redirect is a failure like any other, since it could lead off the encrypted server. */
function statusError(status: number): AttemptError {
  const detail = `HTTP status ${status}`;
  if (status === 429 || status === 503) return new AttemptError('refused', detail);
  if (status >= 500 && status !== 501) return new AttemptError('failed', detail);
  return new AttemptError('final', detail, status >= 400);
}

export async function readDohResponse({ status, header, body }: HttpResponse): Promise<Uint8Array> {
  const contentType = header('content-type') ?? '';
  if (status < 200 || status > 299) throw statusError(status);
  // A server that knows only POST may answer GET with a page about itself.
  if (contentType.split(';')[0].trim().toLowerCase() !== MEDIA_TYPE)
    throw new AttemptError(
      'final',
      `content type ${quote(contentType)} instead of ${MEDIA_TYPE}`,
      true,
    );
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_MESSAGE_BYTES)
      throw new AttemptError('final', `a reply longer than ${MAX_MESSAGE_BYTES} bytes`);
    chunks.push(chunk);
  }
  // Time spent in an HTTP cache comes off the TTLs (section 5.1).
  const age = Number(header('age'));
  return age > 0 ? withTtlsReduced(concat(chunks), age) : concat(chunks);
}

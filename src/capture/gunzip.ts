import { type ErrorCode, RealmproofError } from '../errors.js';

/** Decompresses gzip. Data that is cut short gives what it holds, and its parser notices the cut. */
export function gunzip(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  return globalThis.process?.getBuiltinModule?.('node:zlib')
    ? byZlib(chunks, code)
    : byStream(chunks, code);
}

/** A browser does not tell data that is cut short from data that is damaged. */
async function* byStream(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  const reader = readable.getReader();
  const writer = writable.getWriter();
  async function feed(): Promise<void> {
    for await (const chunk of chunks) await writer.write(chunk as BufferSource);
    await writer.close();
  }
  // Aborting the writer hands an error of the input to the reader below.
  feed().catch((error: unknown) => writer.abort(error).catch(() => undefined));
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new RealmproofError(code, `the gzip data is damaged (${error.message})`);
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

async function* byZlib(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  const { createGunzip, constants } = process.getBuiltinModule('node:zlib');
  const { pipeline } = process.getBuiltinModule('node:stream');
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 1 << 16 });
  try {
    // An error reaches the loop over the stream, so the callback has nothing to do.
    yield* pipeline(chunks, stream, () => undefined);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    const detail = `the gzip data is damaged (${(error as Error).message})`;
    throw new RealmproofError(code, `near byte ${stream.bytesWritten}: ${detail}`);
  }
}

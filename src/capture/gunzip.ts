import { badCapture } from './parser.js';

/** Decompresses gzip. Data that is cut short gives what it holds, and its parser notices the cut. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { createGunzip, constants } = process.getBuiltinModule('node:zlib');
  const { pipeline } = process.getBuiltinModule('node:stream');
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 1 << 16 });
  try {
    // An error reaches the loop over the stream, so the callback has nothing to do.
    yield* pipeline(chunks, stream, () => undefined);
  } catch (error) {
    const { code, message } = error as Error & { code?: string };
    if (!code?.startsWith('Z_')) throw error;
    throw badCapture(`near byte ${stream.bytesWritten}: the gzip data is damaged (${message})`);
  }
}

import { badCapture } from './parser.js';

function damaged(place: string, { message }: Error): Error {
  return badCapture(`${place}the gzip data is damaged (${message})`);
}

/** Decompresses gzip. Data that is cut short gives what it holds, and its parser notices the cut. */
export function gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  return globalThis.process?.getBuiltinModule?.('node:zlib') ? byZlib(chunks) : byStream(chunks);
}

/** A browser does not tell data that is cut short from data that is damaged. */
async function* byStream(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  async function feed(): Promise<void> {
    for await (const chunk of chunks) await writer.write(chunk as BufferSource);
    await writer.close();
  }
  feed().catch((error: unknown) => writer.abort(error).catch(() => undefined));
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (error) {
    throw error instanceof TypeError ? damaged('', error) : error;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

async function* byZlib(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { createGunzip, constants } = process.getBuiltinModule('node:zlib');
  const { pipeline } = process.getBuiltinModule('node:stream');
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 1 << 16 });
  try {
    // An error reaches the loop over the stream, so the callback has nothing to do.
    yield* pipeline(chunks, stream, () => undefined);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw damaged(`near byte ${stream.bytesWritten}: `, error as Error);
  }
}

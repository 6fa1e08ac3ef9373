// Looks up distinct names on one resolver, and prints its live heap in MB after each tenth.
// The responses for the first name serve for all, once the digits in them have been changed.
import { readFileSync } from 'node:fs';
import { createResolver } from '../dist/index.js';

const { anchors, count, responses } = JSON.parse(readFileSync(0, 'utf8'));
const FIRST = 'h0000000';

async function transport(query) {
  const question = Buffer.from(query).toString('latin1', 12, query.length - 11);
  const [label = FIRST] = /h\d{7}/.exec(question) ?? [];
  return Buffer.from(responses[question.replace(label, FIRST)].replaceAll(FIRST, label), 'latin1');
}

// Held proofs would answer most names, and leave the cache empty.
const resolver = createResolver({ anchors, transport, aggressiveNsec: false });
const BATCH = 50;
for (let done = 0; done < count;) {
  const names = Array.from(
    { length: BATCH },
    (_, i) => `h${String(done + i).padStart(7, '0')}${i % 10 === 0 ? '.pool' : ''}.example.com`,
  );
  for (const { status, reason } of await Promise.all(
    names.map((name) => resolver.resolve(name, 'TXT')),
  )) {
    if (status !== 'secure') throw new Error(reason.message);
  }
  done += BATCH;
  if (done % (count / 10) === 0) {
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    console.log((heapUsed + arrayBuffers) / 1e6);
  }
}

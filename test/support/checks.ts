// Assertions, properties and damaged inputs that many tests share.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RealmproofError } from '../../src/errors.js';

/** The share of a property's runs that `npm test` makes. */
const QUICK_FACTOR = 0.1;

/** A test of a huge input, or of every case of a kind. It runs in `npm run fuzz`, and not in `npm test`. */
export function longTest(name, body) {
  if (process.env.LONG_TESTS) test.only(name, body);
}

/**
 * Runs a property with a fixed seed. `npm run fuzz` changes the seed and multiplies the runs.
 * Each `round` has new cases.
 */
export function holds(property, runs, round = 0) {
  const seed = Number(process.env.FUZZ_SEED ?? 1) + round;
  return fc.assert(property, {
    includeErrorInReport: true,
    seed,
    numRuns: Math.ceil(runs * Number(process.env.FUZZ_FACTOR ?? QUICK_FACTOR)),
  });
}

/**
 * Runs a property in rounds, until `count` gives the number of tampered lookups that FUZZ_LOOKUPS
 * asks for. Prints the count for `npm run fuzz` to add up.
 */
export async function holdsUnderTampering(property, runs, count) {
  let round = 0;
  try {
    do {
      const before = count();
      await holds(property, runs, round++);
      assert.ok(count() > before, 'no lookup was tampered with');
    } while (count() < Number(process.env.FUZZ_LOOKUPS ?? 0));
  } finally {
    console.log(`\n  Tampered: ${count()}`);
  }
}

/** Asserts that `action` throws or rejects with this code, and gives the error. */
export async function refuses(action, code, message = /./) {
  const error = await Promise.resolve()
    .then(action)
    .then(
      (value) => assert.unreachable(`expected ${code}, got ${JSON.stringify(value)}`),
      (thrown) => thrown,
    );
  assert.is(error.code, code, `expected ${code}, got ${error.code}: ${error.message}`);
  assert.match(error.message, message);
  return error;
}

/** The result of `action`, or its typed error. Any other error fails the test. */
export async function resultOrTypedError(action) {
  try {
    return await action();
  } catch (error) {
    if (error instanceof RealmproofError) return error;
    throw error;
  }
}

/** `original` with a few bytes changed, removed or repeated, and perhaps cut short. */
export function damage(original) {
  const place = fc.integer({ min: 0, max: original.length - 1 });
  const early = fc.integer({ min: 0, max: Math.min(200, original.length - 1) });
  const byte = fc.oneof(
    fc.integer({ min: 0, max: 255 }),
    fc.constantFrom(...Buffer.from('\0\xff\xc0\n"();\\<>{}', 'latin1')),
  );
  const edit = fc.tuple(
    fc.oneof(place, early),
    fc.constantFrom('set', 'set', 'set', 'remove', 'repeat'),
    byte,
  );
  return fc
    .tuple(fc.array(edit, { maxLength: 6 }), fc.option(place, { freq: 2 }))
    .map(([edits, end]) => {
      let bytes = Buffer.from(original);
      for (const [at, kind, value] of edits) {
        if (kind === 'set') bytes[at] = value;
        else
          bytes = Buffer.concat([
            bytes.subarray(0, at + (kind === 'repeat' ? value : 0)),
            bytes.subarray(at + (kind === 'remove' ? value : 0)),
          ]);
      }
      return new Uint8Array(bytes.subarray(0, end ?? undefined));
    });
}

/** A text file as editors and shells save it. */
export function savedForms(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    plain: Buffer.from(text),
    bom: Buffer.from(`\ufeff${text}`),
    crlf: Buffer.from(crlf),
    cr: Buffer.from(text.replaceAll('\n', '\r')),
    utf16: Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    utf16be: Buffer.from(`\ufeff${crlf}`, 'utf16le').swap16(),
    utf16WithoutMark: Buffer.from(crlf, 'utf16le'),
    utf16beWithoutMark: Buffer.from(crlf, 'utf16le').swap16(),
    doubleSpaced: Buffer.from(`\n${text.replaceAll('\n', '\n\n')}`),
    noFinalNewline: Buffer.from(text.trimEnd()),
  };
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

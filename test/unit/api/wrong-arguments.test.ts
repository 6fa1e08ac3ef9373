// JavaScript can pass anything. Whatever is passed, a public function works or throws a RealmproofError.
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as api from '../../../src/index.js';

// prettier-ignore
const WRONG = [
  undefined, null, true, 7, NaN, 7n, Symbol('wrong'), '', 'wrong', () => null, () => 7n,
  {}, Object.create(null), [], [null], [7], ['wrong'], [{}], new Date(0), new ArrayBuffer(4), new Uint8Array(),
];

const saved = readFileSync('examples/demo/capture.json');
const anchors = readFileSync('examples/demo/anchor.ds', 'utf8');
const capture = await api.readCapture(saved);
const now = () => Date.parse(capture.capturedAt);
const policy = { anchors, now, insecureZones: ['corp'], minRsaBits: 1024 };
const settings = { ...policy, transport: api.replay(capture), prefer: ['A'], tags: { a: 'home' } };
const lookup = { explain: true, onResponse() {}, signal: new AbortController().signal };
const resolver = api.createResolver(settings);
const realm = await resolver.findRealm('www.example.com');
const zone = '$ORIGIN z.\n@ 60 SOA a b 1 2 3 4 5\n$INCLUDE more\n';
const reason = {
  code: 'key-missing',
  detail: 'no key',
  servers: [{ server: '192.0.2.1', outcome: 'replied', detail: 'EDE 1' }],
  hints: [
    { code: 'replace-ds', zone: 'z.' },
    { code: 'validation-time', at: 'capture' },
  ],
  missing: [{ name: 'z.', type: 'DS' }],
  unprovenDs: ['z. DS 1 13 2 00'],
  outOfPeriod: { code: 'signature-expired', detail: 'expired' },
  conflictAt: 'z.',
};
const host = {
  ...realm,
  reason,
  aliases: ['www.example.com'],
  canonicalHost: 'a.example.com',
  aliasRealms: [{ host: 'b.example.com', realms: ['B'] }],
  targets: [{ host: 'c.example.com' }],
};

/** Arguments with which each function works. */
const CALLS = {
  checkAnchors: [settings, lookup],
  checkZone: [zone, { origin: 'z', now, include: () => '; nothing', onProgress() {} }],
  createResolver: [settings],
  decodeText: [saved],
  describeReason: [reason, 'command'],
  extractName: ['https://example.com/'],
  formatRecord: ['example.com', { realms: ['A'], services: ['HTTP'], ttl: 60 }],
  krb5Conf: [[host], { canonicalize: true, strict: true, prefer: ['B'], now }],
  listAnchors: [{ anchors, now }],
  parseTime: ['2026-12-20'],
  readCapture: [saved, { ports: [5353] }],
  recordBytes: [{ type: 'A', data: '192.0.2.1' }],
  replay: [{ responses: capture.responses.slice(0, 1), records: [] }],
  reverseName: ['192.0.2.1'],
  runVector: [readFileSync('test/release/files/vector.json'), { crypto: 'node' }],
  updateAnchors: [anchors, settings, lookup],
  verifyCaptures: [[{ name: 'demo', open: () => saved }], policy],
  writeCapture: [capture.responses.slice(0, 1), { format: 'chain', now, secure: true }],
};
const METHOD_CALLS = {
  resolve: ['example.com', 'TXT', lookup],
  findRealm: ['www.example.com', { ...lookup, service: 'HTTP', method: ['krb1'] }],
  findKdcs: ['EXAMPLE.COM', lookup],
  resolveTxt: ['example.com', { signal: lookup.signal }],
};

/** Copies of `value`, each with one wrong thing in place of the whole, or of a part at any depth. */
function* spoiled(value) {
  yield* WRONG;
  if (!Array.isArray(value) && value?.constructor !== Object) return;
  for (const [key, part] of Object.entries(value))
    for (const wrong of spoiled(part))
      yield Array.isArray(value) ? value.with(Number(key), wrong) : { ...value, [key]: wrong };
}

async function finish(result) {
  if (result?.[Symbol.asyncIterator]) for await (const _ of result);
  else await result;
}

for (const [owner, calls] of [
  [api, CALLS],
  [resolver, METHOD_CALLS],
]) {
  for (const [name, args] of Object.entries(calls)) {
    test(`${name} refuses a wrong argument with a RealmproofError`, async () => {
      await finish(owner[name](...args));
      let refused = 0;
      for (const [i, arg] of args.entries()) {
        for (const wrong of spoiled(arg)) {
          try {
            await finish(owner[name](...args.with(i, wrong)));
          } catch (error) {
            const given = () => inspect(wrong, { depth: 4, maxArrayLength: 3 });
            if (!(error instanceof api.RealmproofError)) assert.unreachable(`${error}: ${given()}`);
            refused++;
          }
        }
      }
      assert.ok(refused > 0);
    });
  }
}

test('every exported function is tried', () => {
  assert.equal(['RealmproofError', ...Object.keys(CALLS)], Object.keys(api).sort());
});

test('a stream of text, and not of bytes, is refused with the cause', async () => {
  const error = await api.readCapture(Readable.from(['text'])).catch((thrown) => thrown);
  assert.is(error.code, 'bad-option');
  assert.match(error.message, 'encoding');
});

test('describeReason refuses a whole result', () => {
  assert.throws(() => api.describeReason(host), /the field reason/);
});

test('what earlier versions took is still taken', async () => {
  assert.match(api.krb5Conf([realm], { strict: 1, unknown: true }), 'dns_lookup_realm = false');
  assert.equal(await api.readCapture([saved]), capture);
  assert.is(api.describeReason({ message: 'only this' }).message, 'only this');
});

test.run();

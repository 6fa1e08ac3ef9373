// Responses whose proof holds and which resolvers may still refuse, in `resolve` and in `verify`.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, verifyCaptures } from '../../../src/index.js';
import { Type } from '../../../src/wire/types.js';
import { CHAIN, asJson, asLines, responseTo } from '../../support/captures.js';
import { collect } from '../../support/checks.js';
import { jsonLines, scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { virtualResolver } from '../../support/resolvers.js';
import { nsec3Hash, rr } from '../../support/signer.js';
import { standardWorld, verdict } from '../../support/world.js';

const world = standardWorld([
  'dangling CNAME nope.example.com.',
  '*.any CNAME b.example.com.',
  'out CNAME nope.guest.example.com.',
  'half CNAME x.plain.example.org.',
]);
const [com, org] = [world.zone('example.com.'), world.zone('example.org.')];
const [NOERROR, NXDOMAIN] = [0, 3];
const KEYS = [
  ...CHAIN,
  'example.org. DNSKEY',
  'example.org. DS',
  'org. DNSKEY',
  'org. DS',
  'example.net. DNSKEY',
  'example.net. DS',
  'net. DNSKEY',
  'net. DS',
  'guest.example.com. DS',
].map((question) => responseTo(world, question));

const honest = (response) => response;
const saying = (rcode) => (response) => ({ ...response, rcode });
const denying = (rcode, records) => (response) => ({ ...response, rcode, authority: records });
const nsec3 = (owner, data) => org.sign([rr(`${owner}.example.org.`, 'NSEC3', `1 0 0 - ${data}`)]);
const [FIRST, LAST] = ['0'.repeat(32), 'v'.repeat(32)];
const COVERS_ALL = nsec3(FIRST, `${LAST} A`);
const CONFLICTING = [...COVERS_ALL, ...org.proofFor('plain.example.org.')];
const captureOf = (question, edit) => asJson([responseTo(world, question, edit), ...KEYS]);

/** Checks a fresh lookup, a cached one and a capture. Without `codes` there must be no such field. */
async function expect(question, edit, expected, codes?: string[]) {
  const [name, type] = question.split(' ');
  const resolver = world.resolver({ [question]: edit });
  const files = [{ name: 'capture', open: () => captureOf(question, edit) }];
  const [verified] = await collect(verifyCaptures(files, world.base));
  const fresh = await resolver.resolve(name, type);
  for (const result of [fresh, await resolver.resolve(name, type), verified]) {
    assert.is(verdict(result), expected, question);
    assert.is('warnings' in result, codes !== undefined, question);
    assert.equal(
      result.warnings?.map(({ code }) => code),
      codes,
      question,
    );
  }
  return fresh.warnings?.[0].message;
}

test('honest responses have no warning', async () => {
  for (const apex of ['example.com.', 'example.org.']) {
    await expect(`nope.${apex} A`, honest, 'secure nxdomain');
    await expect(`a.b.plain.${apex} A`, honest, 'secure nxdomain');
    await expect(`plain.${apex} TXT`, honest, 'secure nodata');
    await expect(`deep.${apex} A`, honest, 'secure nodata');
    await expect(`x.pool.${apex} A`, honest, 'secure nodata');
    await expect(`x.pool.${apex} TXT`, honest, 'secure answer');
    await expect(`alias.${apex} MX`, honest, 'secure nodata');
  }
  await expect('dangling.example.com. A', honest, 'secure nxdomain');
  await expect('dangling.example.com. CNAME', honest, 'secure answer');
});

test('NOERROR over a proof of NXDOMAIN has a warning, at the end of a CNAME chain too', async () => {
  for (const name of ['nope.example.com.', 'nope.example.org.', 'dangling.example.com.']) {
    const message = await expect(`${name} A`, saying(NOERROR), 'secure nxdomain', [
      'rcode-mismatch',
    ]);
    assert.match(message, /is NOERROR, but the proof for nope\.\S+ A is of NXDOMAIN/);
  }
});

test('NXDOMAIN over a proof of NODATA or of an answer has a warning', async () => {
  for (const label of ['plain', 'deep', 'x.pool', 'alias'])
    await expect(`${label}.example.com. MX`, saying(NXDOMAIN), 'secure nodata', ['rcode-mismatch']);
  for (const label of ['www', 'alias'])
    await expect(`${label}.example.com. A`, saying(NXDOMAIN), 'secure answer', ['rcode-mismatch']);
  await expect('deep.example.org. A', saying(NXDOMAIN), 'bogus proof-missing');
});

test('compact denial has no warning under either RCODE', async () => {
  const nsec = com.sign([rr('x.example.com.', 'NSEC', '\\000.x.example.com. RRSIG NSEC NXNAME')]);
  const hashed = nsec3(nsec3Hash('x.example.org.'), `${LAST} NXNAME`);
  for (const rcode of [NOERROR, NXDOMAIN]) {
    await expect('x.example.com. A', denying(rcode, nsec), 'secure nxdomain');
    await expect('x.example.org. A', denying(rcode, hashed), 'secure nxdomain');
  }
});

test('a server that stops at a wildcard alias says nothing of its target', async () => {
  const proofs = ['x.any', '*'].flatMap((label) => com.proofFor(`${label}.example.com.`));
  await expect('x.any.example.com. A', denying(NOERROR, proofs), 'secure nxdomain');
});

test('what is not proven has no warning', async () => {
  await expect('nope.example.net. A', saying(NOERROR), 'insecure nodata opt-out');
  await expect(
    'www.guest.example.com. TXT',
    saying(NXDOMAIN),
    'insecure answer unsigned-delegation',
  );
  await expect('out.example.com. A', honest, 'insecure nxdomain unsigned-delegation');
});

test('an NSEC3 that covers the closest encloser has a warning', async () => {
  const question = 'x.plain.example.org. A';
  const message = await expect(question, denying(NXDOMAIN, CONFLICTING), 'secure nxdomain', [
    'nsec3-conflict',
  ]);
  assert.match(message, `matches plain.example.org. and ${FIRST}.example.org. covers it`);
  await expect(question, denying(NOERROR, CONFLICTING), 'secure nxdomain', [
    'rcode-mismatch',
    'nsec3-conflict',
  ]);
  await expect('half.example.com. A', denying(NXDOMAIN, CONFLICTING), 'secure nxdomain', [
    'nsec3-conflict',
  ]);
});

test('so has one in the proof of NODATA from a wildcard', async () => {
  const edit = (response) => ({ ...response, authority: [...COVERS_ALL, ...response.authority] });
  await expect('x.pool.example.org. A', edit, 'secure nodata', ['nsec3-conflict']);
});

test('an NSEC3 whose signature was not checked gives no warning', async () => {
  const forged = COVERS_ALL.map((record) =>
    record.type === Type.NSEC3 ? rr(record.name, 'NSEC3', `1 0 0 - ${LAST} MX`) : record,
  );
  const edit = (response) => ({ ...response, authority: [...forged, ...response.authority] });
  await expect('plain.example.org. TXT', edit, 'secure nodata');
});

test('the cache keeps a warning from its caller, and a synthesized denial has none', async () => {
  const resolver = world.resolver({ 'm1.example.com. A': saying(NOERROR) });
  const first = await resolver.resolve('m1.example.com');
  const warnings = structuredClone(first.warnings);
  first.warnings.pop().message = 'changed';
  const queries = resolver.asked.length;
  assert.equal((await resolver.resolve('m1.example.com')).warnings, warnings);
  const synthesized = await resolver.resolve('m2.example.com');
  assert.is(resolver.asked.length, queries);
  assert.is(verdict(synthesized), 'secure nxdomain');
  assert.not('warnings' in synthesized);
});

test('records that came with no question have no RCODE to disagree with', async () => {
  const lines = asLines([responseTo(world, 'nope.example.com. A'), ...KEYS]);
  const transport = replay(await readCapture(lines));
  const result = await virtualResolver({ ...world.base, transport }).resolve('nope.example.com');
  assert.is(verdict(result), 'secure nxdomain');
  assert.not('warnings' in result);
});

test('a realm result does not take these warnings', async () => {
  const resolver = world.resolver({ 'nope.example.com. TXT': saying(NOERROR) });
  assert.equal((await resolver.findRealm('nope.example.com')).warnings, []);
});

test('the commands print a warning, and keep their exit status', async () => {
  const file = scratch();
  const capture = file('capture.json', captureOf('nope.example.com. A', saying(NOERROR)));
  const trust = ['--anchors', file('root.ds', world.base.anchors), '--at', '2026-06-01T00:00:00Z'];
  const [text, json, summary, resolved] = await Promise.all(
    [
      ['verify', capture],
      ['verify', capture, '--json'],
      ['verify', capture, '--summary'],
      ['resolve', 'nope.example.com', '--capture', capture],
    ].map((args) => inProcess([...args, ...trust])),
  );
  assert.match(text.stderr, /^realmproof: warning: response 1: the RCODE .* \[rcode-mismatch\]\n$/);
  assert.is(jsonLines(json.stdout)[0].warnings[0].code, 'rcode-mismatch');
  assert.match(summary.stderr, 'resolvers may fail on 1 response');
  assert.equal([text.status, json.status, summary.status], [0, 0, 0]);
  assert.match(resolved.stdout, 'secure nxdomain');
  assert.match(resolved.stderr, 'warning: the RCODE is NOERROR');
});

test.run();

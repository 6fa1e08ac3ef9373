// Records that came with no question: dig +trace, zone files and transfers.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  createResolver,
  readCapture,
  replay,
  verifyCaptures,
  writeCapture,
} from '../../../src/index.js';
import { rdataToText } from '../../../src/wire/rdata.js';
import { Type, typeToText } from '../../../src/wire/types.js';
import { collect } from '../../support/checks.js';
import { rr } from '../../support/signer.js';
import { createWorld, unsigned, verdict } from '../../support/world.js';

const world = createWorld([
  { name: '.' },
  { name: 'z.', records: ['www A 192.0.2.1', 'ns A 192.0.2.2', '@ NS ns.z.'] },
  { name: 'child.z.', records: ['www A 192.0.2.3', 'ns A 192.0.2.4', '@ NS ns.child.z.'] },
  { name: 'open.z.', signed: false, records: ['www A 192.0.2.5'] },
  { name: 'out.', denial: 'optout' },
  { name: 'open.out.', signed: false, records: ['www A 192.0.2.6'] },
]);
const lines = (...records) =>
  records
    .flat(2)
    .map(
      ({ name, type, rdata }) =>
        `${name} 600 IN ${typeToText(type)} ${rdataToText(type, new Uint8Array(rdata))}\n`,
    )
    .join('');
const sets = (...questions) => questions.map((text) => world.respond(...text.split(' ')).answer);
const proofs = (name) => [...world.zone(name).chained].map(world.zone(name).proofFor);
const KEYS = lines(
  sets(
    '. DNSKEY',
    'z. DS',
    'z. DNSKEY',
    'child.z. DS',
    'child.z. DNSKEY',
    'out. DS',
    'out. DNSKEY',
  ),
);

/** The RRsets that are not Secure, and the warnings. */
async function verified(text) {
  const warnings = [];
  const files = [text, KEYS].map((content) => ({ name: 'f', open: () => content }));
  const results = await collect(
    verifyCaptures(files, { ...world.base, onWarning: (message) => warnings.push(message) }),
  );
  return [
    ...results
      .filter(({ status }) => status !== 'secure')
      .map(({ name, type, status }) => `${name} ${type} ${status}`),
    ...warnings.map((message) => parseInt(message.slice(3))).filter(Number.isInteger),
  ];
}
const resolved = async (text, name, type) =>
  verdict(
    await createResolver({
      ...world.base,
      transport: replay(await readCapture(text + KEYS)),
    }).resolve(name, type),
  );

// The parent's copies differ from the child's own RRsets, as they often do.
const REFERRALS = [
  rr('z.', 'NS', 'a.z.'),
  sets('z. DS'),
  rr('child.z.', 'NS', 'ns.child.z.'),
  rr('child.z.', 'NS', 'old.z.'),
  sets('child.z. DS'),
  rr('ns.child.z.', 'A', '192.0.2.99'),
];

test("in a trace, a parent's NS RRset and glue are not judged, and do not spoil the child's", async () => {
  assert.equal(await verified(lines(...REFERRALS, sets('www.child.z. A'))), [3]);
  const whole = lines(...REFERRALS, sets('www.child.z. A', 'child.z. NS', 'ns.child.z. A'));
  assert.equal(await verified(whole), [1]);
  for (const [name, type] of [
    ['child.z', 'NS'],
    ['ns.child.z', 'A'],
  ]) {
    assert.is(await resolved(whole, name, type), 'secure answer');
    assert.is(await resolved(lines(...REFERRALS), name, type), 'indeterminate capture-incomplete');
  }
  const denied = world.respond('nope.child.z.', 'A').authority;
  assert.equal(await verified(lines(...REFERRALS, denied)), [3]);
});

test('an answer that has lost its signature is still Bogus', async () => {
  const text = lines(...REFERRALS, unsigned(sets('www.child.z. A')[0]), proofs('child.z.'));
  assert.equal(await verified(text), ['www.child.z. A bogus', 3]);
  assert.is(await resolved(text, 'www.child.z', 'A'), 'bogus signature-missing');
});

const DELEGATIONS = [
  rr('child.z.', 'NS', 'ns.child.z.'),
  sets('child.z. DS'),
  rr('ns.child.z.', 'A', '192.0.2.4'),
  rr('left.child.z.', 'TXT', '"over"'),
  rr('open.z.', 'NS', 'ns.open.z.'),
  rr('ns.open.z.', 'AAAA', '::1'),
];
const zoneFile = (edit = (records) => records) =>
  lines(edit(sets('z. SOA', 'z. NS', 'www.z. A', 'ns.z. A').flat()), ...DELEGATIONS, proofs('z.'));

test('a signed zone with children has nothing Bogus', async () => {
  assert.equal(await verified(zoneFile()), [5]);
});

test("but what is the zone's own must be signed, and an NS RRset must be at a cut", async () => {
  const without = (type) => (records) =>
    records.filter(({ type: own, rdata }) => own !== Type.RRSIG || rdata.readUInt16BE(0) !== type);
  assert.equal(await verified(zoneFile(without(Type.A))), ['www.z. A bogus', 'ns.z. A bogus', 5]);
  assert.equal(await verified(zoneFile(without(Type.NS))), ['z. NS bogus', 5]);
  assert.equal(await verified(zoneFile() + lines(rr('www.z.', 'NS', 'evil.out.'))), [
    'www.z. NS bogus',
    5,
  ]);
});

test('an opt-out span denies a DS RRset, and nothing else', async () => {
  const spans = lines(sets('out. SOA'), proofs('out.'));
  for (const name of ['www.open.out', 'open.out'])
    assert.is(await resolved(spans, name, 'A'), 'indeterminate capture-incomplete');
  assert.is(await resolved(spans, 'open.out', 'DS'), 'insecure nodata opt-out');
  assert.is(
    await resolved(
      spans + lines(rr('open.out.', 'NS', 'ns.z.'), sets('www.open.out. A')),
      'www.open.out',
      'A',
    ),
    'insecure answer opt-out',
  );
});

test('what was saved from loose records replays to the same verdict', async () => {
  const text = lines(...REFERRALS, unsigned(sets('www.child.z. A')[0]), proofs('child.z.')) + KEYS;
  for (const [name, type, status] of [
    ['ns.child.z', 'A', 'indeterminate'],
    ['child.z', 'NS', 'indeterminate'],
    ['www.child.z', 'A', 'bogus'],
  ]) {
    const saved = [];
    const ask = async (content) =>
      (
        await createResolver({
          ...world.base,
          transport: replay(await readCapture(content)),
        }).resolve(name, type, { onResponse: (bytes) => saved.push(bytes) })
      ).status;
    assert.equal([await ask(text), await ask(writeCapture(saved))], [status, status], name);
  }
});

test.run();

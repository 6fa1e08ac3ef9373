// The checks of DNSSEC on a zone file. test/interop/zone-check.test.ts compares them with BIND's.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../../src/api/node.js';
import { checkZoneOn } from '../../../src/api/publishing.js';
import * as browser from '../../../src/browser.js';
import { checkZone } from '../../../src/index.js';
import { rdataToText } from '../../../src/wire/rdata.js';
import { Type, typeToText } from '../../../src/wire/types.js';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import {
  DAY,
  NOW,
  labels,
  newKey,
  nsec3Hash,
  range,
  restated,
  rr,
  rrsig,
} from '../../support/signer.js';
import { lineage, parseLines } from '../../support/zone.js';

const [KSK, ZSK] = [newKey(15, 257), newKey(15)];
const RECORDS = [
  '@ SOA ns.z. admin.z. 1 1 1 1 1',
  '@ NS NS.z.',
  '@ TXT "v=krb1; realm=z"',
  'mail A 192.0.2.1',
  'mail AAAA ::1',
  'a.deep A 192.0.2.2',
  '*.pool A 192.0.2.3',
  'safe NS ns.safe.z.',
  'safe DS 1 13 2 00',
  'open.far NS ns.invalid.',
  'moved DNAME example.',
];
/** Glue and occluded data, which have no signature and are in no chain. */
const HIDDEN = ['ns.safe A 192.0.2.4', 'safe A 192.0.2.5', 'x.moved A 192.0.2.6'];
const DENIALS = ['nsec', 'nsec3', 'optout'];

const toLine = ({ name, ttl, type, rdata }) =>
  `${name} ${ttl} ${typeToText(type)} ${rdataToText(type, new Uint8Array(rdata))}`;

function chainOf(records, denial, hashing, skipped?) {
  const owners = [...new Set(records.map(({ name }) => name))];
  const typesAt = (owner) =>
    records
      .filter(({ name }) => name === owner)
      .map(({ type }) => typeToText(type))
      .join(' ');
  const isUnsigned = (name) => typesAt(name) === 'NS';
  const isHashed = denial !== 'nsec';
  const kept = owners.filter((name) => denial !== 'optout' || !isUnsigned(name));
  const all = isHashed ? [...new Set(kept.flatMap((name) => lineage(name, 'z.')))] : owners;
  const names = all.filter((name) => name !== skipped);
  const at = (name) => (isHashed ? nsec3Hash(name, hashing) : labels(name).reverse().join('\0'));
  return names
    .sort((a, b) => (at(a) < at(b) ? -1 : 1))
    .map((name, i) => {
      const next = names[(i + 1) % names.length];
      if (!isHashed) return rr(name, 'NSEC', `${next} ${typesAt(name)} RRSIG NSEC`);
      const head = `1 ${Number(denial === 'optout')} ${hashing.iterations} ${hashing.salt}`;
      const signature = typesAt(name) && !isUnsigned(name) ? 'RRSIG' : '';
      return rr(`${at(name)}.z.`, 'NSEC3', `${head} ${at(next)} ${typesAt(name)} ${signature}`);
    });
}

const HASHING = { salt: 'AB', iterations: 1 };
const hashed = (name) => `${nsec3Hash(name, HASHING)}.z.`;

/** The lines of a signed zone. `edit` changes the chain before it is signed. */
function signed(options = {}) {
  const { denial = 'nsec', ksks = [KSK], zsks = [ZSK], published = [], extra = [] } = options;
  const { hashing = HASHING, edit = (chain) => chain, period } = options;
  const records = [
    ...parseLines('z.', [...RECORDS, ...extra]),
    ...[...new Set([...ksks, ...zsks, ...published])].map(({ rdata }) => rr('z.', 'DNSKEY', rdata)),
    ...(denial === 'nsec'
      ? []
      : [rr('z.', 'NSEC3PARAM', `1 0 ${hashing.iterations} ${hashing.salt}`)]),
  ];
  const rrsets = new Map();
  for (const record of [...records, ...edit(chainOf(records, denial, hashing), records)]) {
    const key = `${record.name} ${record.type}`;
    rrsets.set(key, [...(rrsets.get(key) ?? []), record]);
  }
  const lines = [...rrsets.values()].flatMap((rrset) => {
    const [{ name, type }] = rrset;
    if (type === Type.NS && name !== 'z.') return rrset;
    const keys = type === Type.DNSKEY ? ksks : zsks;
    return [...rrset, ...keys.map((key) => rrsig(rrset, key, 'z.', period))];
  });
  return [...lines, ...parseLines('z.', HIDDEN)].map(toLine);
}

const at = (seconds) => ({ now: () => seconds * 1000 });
const problemsOf = async (lines, now = NOW) =>
  (await checkZone(lines.join('\n'), at(now))).problems.filter(({ code }) => code !== 'opt-out');
const found = async (lines, now?) =>
  (await problemsOf(lines, now)).map(({ code, owner }) => `${code} ${owner}`).sort();
const without = (lines, pattern) => lines.filter((line) => !pattern.test(line));
const replaced = (lines, from, to) => lines.map((line) => line.replace(from, to));
const MAIL = [rr('mail.z.', 'A', '192.0.2.1')];
const signatureOn = (rrset, key, overrides?) => toLine(rrsig(rrset, key, 'z.', overrides));
const withMailSignature = (...lines) => [...without(signed(), /^mail\S+ \d+ RRSIG A /), ...lines];

test('a sound zone is clean in any order, with repeated lines, and in both entries', async () => {
  for (const denial of DENIALS) {
    const lines = signed({ denial });
    assert.equal(await found(lines), [], denial);
    assert.equal(await found([...lines.toReversed(), ...lines]), [], denial);
    const edited = replaced(lines, '192.0.2.1', '192.0.2.9').join('\n');
    assert.equal(await browser.checkZone(edited, at(NOW)), await checkZone(edited, at(NOW)));
  }
});

test('an edited record is an error at its line', async () => {
  const lines = replaced(signed(), 'realm=z', 'realm=y');
  const [{ code, line, severity }, ...others] = await problemsOf(lines);
  assert.equal([code, severity, others], ['signature-invalid', 'error', []]);
  assert.match(lines[line - 1], 'realm=y');
});

test('each RRset of the zone needs a signature that is valid for it', async () => {
  for (const [lines, expected] of [
    [withMailSignature(), 'signature-missing mail.z.'],
    [without(signed(), /RRSIG DS/), 'signature-missing safe.z.'],
    [without(signed(), /^safe\S+ \d+ RRSIG NSEC/), 'signature-missing safe.z.'],
    [withMailSignature(signatureOn(MAIL, newKey())), 'key-missing mail.z.'],
    [withMailSignature(toLine(rrsig(MAIL, ZSK, 'y.'))), 'key-missing mail.z.'],
    [
      withMailSignature(signatureOn(MAIL, ZSK, { expiration: NOW - 1 })),
      'signature-expired mail.z.',
    ],
    [
      withMailSignature(signatureOn(MAIL, ZSK, { inception: NOW + 1 })),
      'signature-not-yet-valid mail.z.',
    ],
    // A wildcard's signature, copied to a name below it, passes for an expansion.
    [
      withMailSignature(signatureOn([{ ...MAIL[0], name: '*.z.' }], ZSK).replace('*', 'mail')),
      'signature-invalid mail.z.',
    ],
    [replaced(signed(), '192.0.2.1', '192.0.2'), 'malformed-data mail.z.'],
    [
      without(signed(), /\d DNSKEY/).filter((line) => !/RRSIG DNSKEY/.test(line)),
      'key-missing z.,nsec-types z.',
    ],
    [without(signed(), /\d RRSIG/), 'signature-missing z.'],
    [without(signed(), /\d (RRSIG|NSEC)/), 'not-signed z.'],
  ])
    assert.is((await found(lines)).join(), expected);
});

test('what does no harm to a validator is a warning', async () => {
  const glue = [rr('ns.safe.z.', 'A', '192.0.2.4')];
  for (const [lines, expected] of [
    [[...signed(), signatureOn(MAIL, ZSK, { expiration: NOW - 1 })], 'signature-spare'],
    [[...signed(), signatureOn(glue, ZSK)], 'signature-unexpected'],
    [[...signed(), signatureOn([rr('mail.z.', 'MX', '0 .')], ZSK)], 'signature-unexpected'],
    [replaced(signed(), 'mail.z. 3600 A ', 'mail.z. 60 A '), 'ttl-changed'],
    [signed({ published: [newKey(13)] }), 'algorithm-unused'],
    [signed({ ksks: [newKey(5, 257)], zsks: [newKey(5)] }), 'unsupported-algorithm'],
    [signed({ denial: 'nsec3', hashing: { salt: 'AB', iterations: 51 } }), 'nsec3-iterations'],
    [[...signed(), 'mail.z. 60 ALIAS x.'], 'signature-unchecked'],
  ])
    assert.equal(
      (await problemsOf(lines)).map(({ severity, code }) => `${severity} ${code}`),
      [`warning ${expected}`],
    );
});

test('a zone in mid-rollover is clean, and each algorithm must sign everything', async () => {
  const [ksk, zsk] = [newKey(13, 257), newKey(13)];
  const both = signed({ ksks: [KSK, ksk], zsks: [ZSK, zsk] });
  const revoked = restated(newKey(15), { flags: 385 });
  for (const lines of [
    both,
    signed({ published: [newKey(), newKey(15, 257)] }),
    signed({ zsks: [ZSK, newKey()] }),
    signed({ ksks: [KSK, revoked] }),
    signed({ ksks: [ZSK], zsks: [ZSK] }),
    [...signed(), signatureOn(MAIL, zsk)],
  ])
    assert.equal(await found(lines), []);
  assert.equal(await found(without(both, /^mail\S+ \d+ RRSIG A 13/)), [
    'algorithm-missing mail.z.',
  ]);
  assert.equal(await found(signed({ ksks: [revoked], published: [KSK] })), [
    'signature-missing z.',
  ]);
  assert.equal(await found(signed({ ksks: [ZSK], published: [KSK] })), ['signature-missing z.']);
  assert.equal(await found(signed({ ksks: [revoked] })), ['signature-missing z.']);
  const weak = await found(signed({ ksks: [newKey(8, 257)], zsks: [newKey(8, 256, 512)] }));
  assert.match(weak[0], /^key-unusable/);
});

test('a signature that expires within a week has a warning, unless another outlasts it', async () => {
  const until = (days) => signatureOn(MAIL, ZSK, { expiration: NOW + days * DAY });
  const [{ code, severity, message }] = await problemsOf(withMailSignature(until(7)));
  assert.equal([code, severity], ['signature-expiring', 'warning']);
  assert.match(message, '2026-06-08T00:00:00Z');
  assert.equal(await found(withMailSignature(until(7)), NOW - 1), []);
  assert.equal(await found(withMailSignature(until(1), until(20))), []);
});

test('of a fault that every RRset has, ten are listed and the rest are counted', async () => {
  const lines = signed();
  const problems = await problemsOf(lines, NOW + 31 * DAY);
  assert.is(problems.length, 10);
  assert.is(problems[9].more, lines.filter((line) => /^\S+ \d+ RRSIG/.test(line)).length - 10);
});

test('the chain must have every name, and no other, with the right types', async () => {
  for (const denial of DENIALS) {
    const owner = (name) => (denial === 'nsec' ? name : hashed(name));
    const lines = signed({ denial });
    const dropped = (name) =>
      signed({ denial, edit: (chain) => chain.filter((record) => record.name !== owner(name)) });
    const codes = async (zone) => (await problemsOf(zone)).map(({ code }) => code);
    for (const name of ['mail.z.', '*.pool.z.', 'safe.z.', 'z.'])
      assert.equal(await found(dropped(name)), [`nsec-missing ${name}`], denial);
    const added = [rr('new.z.', 'A', '192.0.2.7')];
    assert.equal(await found([...lines, toLine(added[0]), signatureOn(added, ZSK)]), [
      'nsec-missing new.z.',
    ]);
    assert.equal(await found(without(lines, /^mail\S+ \d+ (RRSIG )?AAAA/)), ['nsec-types mail.z.']);
    const mx = [rr('mail.z.', 'MX', '0 .')];
    assert.equal(await found([...lines, toLine(mx[0]), signatureOn(mx, ZSK)]), [
      'nsec-types mail.z.',
    ]);
    assert.equal(await codes(without(lines, /^mail\S+ \d+ (RRSIG )?A+ /)), ['nsec-unexpected']);
    assert.equal(await codes(without(dropped('mail.z.'), /^mail/)), ['nsec-next']);
    assert.ok((await codes([...lines, 'deep.z. NS ns.invalid.'])).includes('nsec-unexpected'));
    const none = await found(signed({ denial, edit: () => [] }));
    assert.equal(none, [denial === 'nsec' ? 'nsec-missing z.' : 'nsec3-parameters z.']);
  }
});

test('NSEC3 needs empty non-terminals, and leaves out unsigned delegations only by opt-out', async () => {
  for (const denial of ['nsec3', 'optout']) {
    const edit = (chain) => chain.filter(({ name }) => name !== hashed('deep.z.'));
    assert.equal(await found(signed({ denial, edit })), ['nsec-missing deep.z.']);
    assert.equal(
      await found([...signed({ denial }), 'a.b.z. NS ns.invalid.']),
      denial === 'optout' ? [] : ['nsec-missing a.b.z.', 'nsec-missing b.z.'],
    );
  }
});

test('opt-out excuses no signed name, and no record that the chain leads to', async () => {
  for (const name of ['deep.z.', 'mail.z.', 'safe.z.']) {
    const edit = (_, records) => chainOf(records, 'optout', HASHING, name);
    assert.equal(await found(signed({ denial: 'optout', edit })), [`nsec-missing ${name}`]);
  }
  const edit = (chain) =>
    chain
      .filter(({ name }) => name !== hashed('open.far.z.'))
      .map((record) => ({ ...record, rdata: record.rdata.with(1, 1) }));
  assert.equal(await found(signed({ denial: 'nsec3', edit })), ['nsec-missing open.far.z.']);
});

test('a zone may have two chains, and each that is in use must be whole', async () => {
  const other = { salt: 'CD', iterations: 0 };
  const second = (keep) => (chain, records) => [
    ...chain,
    ...chainOf(records, 'nsec3', other).slice(keep),
  ];
  const extra = ['@ NSEC3PARAM 1 0 0 CD'];
  const codes = async (options) => (await problemsOf(signed(options))).map(({ code }) => code);
  for (const denial of ['nsec', 'nsec3']) {
    assert.equal(await codes({ denial, edit: second(3) }), []);
    assert.equal(await codes({ denial, extra, edit: second(0) }), []);
    assert.equal(await codes({ denial, extra, edit: second(1) }), ['nsec-missing']);
  }
  assert.equal(await codes({ edit: (_, records) => chainOf(records, 'nsec3', other) }), [
    'nsec3-parameters',
  ]);
  assert.equal(await codes({ denial: 'nsec3', hashing: { salt: 'AB', iterations: 151 } }), [
    'nsec3-parameters',
  ]);
  const twice = (chain) => [...chain, rr('mail.z.', 'NSEC', 'z. SOA')];
  assert.equal(await codes({ edit: twice }), ['nsec-unexpected']);
});

test('a type whose text cannot be read is never passed in silence', async () => {
  const opaque = [rr('mail.z.', 'NULL', '\\# 2 0101')];
  const lines = replaced(signed({ extra: ['mail NULL \\# 2 0101'] }), '\\# 2 0101', '1 1');
  assert.equal(await found(lines), ['signature-unchecked mail.z.']);
  const unsigned = without(lines, /RRSIG NULL/);
  assert.equal(await found(unsigned), ['signature-missing mail.z.']);
  assert.equal(await found([...unsigned, signatureOn(opaque, ZSK, { expiration: NOW - 1 })]), [
    'signature-expired mail.z.',
    'signature-unchecked mail.z.',
  ]);
});

test('a zone is not clean where the runtime cannot check it', async () => {
  const crypto = { digest: async () => undefined, importKey: () => () => undefined };
  const { problems } = await checkZoneOn(
    { ...nodePlatform, createBulkCrypto: () => crypto },
    signed({ denial: 'nsec3' }).join('\n'),
    at(NOW),
  );
  assert.equal(
    [...new Set(problems.map(({ severity, code }) => `${severity} ${code}`))],
    ['error crypto-unavailable'],
  );
});

test('the work on one RRset is bounded', async () => {
  const many = range(200).map((i) => signatureOn(MAIL, ZSK, { inception: NOW - i }));
  const [{ severity, message }] = await problemsOf(withMailSignature(...many));
  assert.equal([severity, /more than 128 signature checks/.test(message)], ['error', true]);
});

test('check takes --at, and counts the problems that it does not list', async () => {
  const path = scratch()('zone', signed().join('\n'));
  const run = (time) => inProcess(['check', path, '--at', time]);
  const [sound, soon, late, capture] = await Promise.all(
    ['2026-06-01', '2026-06-28', '2026-08-01', 'capture'].map(run),
  );
  assert.equal([sound.status, soon.status, late.status, capture.status], [0, 0, 7, 2]);
  assert.match(sound.stdout, '0 errors, 0 warnings');
  assert.match(soon.stdout, '0 errors, 17 warnings');
  assert.match(
    late.stdout,
    /7 more of this kind are not listed \[signature-expired\]\n.* is signed.*\n.*17 errors/,
  );
});

test.run();

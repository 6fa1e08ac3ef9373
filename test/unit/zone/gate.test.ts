// What a zone check says it verified, and its checks of ZONEMD, CDS, CDNSKEY and the parent's DS.
import { createHash } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../../src/api/node.js';
import { checkZoneOn } from '../../../src/api/publishing.js';
import * as browser from '../../../src/browser.js';
import { portableCrypto } from '../../../src/crypto/portable.js';
import { checkZone } from '../../../src/index.js';
import { rdataToText } from '../../../src/wire/rdata.js';
import { Type, typeToText } from '../../../src/wire/types.js';
import { jsonLines, scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { DAY, NOW, dsOf, newKey, rr, rrsig, u16, u32, wireName } from '../../support/signer.js';

const [KSK, NEXT, ZSK, OTHER] = [newKey(15, 257), newKey(15, 257), newKey(15), newKey(13, 257)];
const SOA = rr('z.', 'SOA', 'ns.z. admin.z. 7 1 1 1 1');
const toLine = ({ name, ttl, type, rdata }) =>
  `${name} ${ttl} ${typeToText(type)} ${rdataToText(type, new Uint8Array(rdata))}`;
const toText = (records) => records.map(toLine).join('\n');
const ds = (key, digestType?) => toLine(dsOf('z.', key, digestType));
const cds = (key, digestType?) => ({ ...dsOf('z.', key, digestType), type: Type.CDS });
const cdnskey = (key) => rr('z.', 'CDNSKEY', key.rdata);
const day = (days) => new Date((NOW + days * DAY) * 1000).toISOString().replace('.000', '');

/** A zone of one name. `ksks` pairs each key with the days that its signature on the keys has left. */
function signed(extra = [], { ksks = [[KSK, 30]], published = [], cdsSigner = KSK } = {}) {
  const keys = [...ksks.map(([key]) => key), ...published, ZSK];
  const records = [SOA, ...keys.map(({ rdata }) => rr('z.', 'DNSKEY', rdata)), ...extra];
  const types = [...new Set(records.map(({ type }) => type))];
  records.push(rr('z.', 'NSEC', `z. ${types.map(typeToText).join(' ')} RRSIG NSEC`));
  const signatures = [...types, Type.NSEC].flatMap((type) => {
    const rrset = records.filter((record) => record.type === type);
    if (type === Type.DNSKEY)
      return ksks.map(([key, days]) => rrsig(rrset, key, 'z.', { expiration: NOW + days * DAY }));
    if (type === Type.CDS || type === Type.CDNSKEY) return rrsig(rrset, cdsSigner, 'z.');
    return rrsig(rrset, ZSK, 'z.', { expiration: NOW + (type === Type.SOA ? 20 : 30) * DAY });
  });
  return toText([...records, ...signatures]);
}

const now = () => NOW * 1000;
const check = (text, options?) => checkZone(text, { now, ...options });
/** The status of one part, and then the code of each problem. */
async function judged(part, text, options?) {
  const { verified, problems } = await check(text, options);
  return [verified[part], ...problems.map(({ code }) => code)].join(' ');
}

test('the report says what was verified, and until when', async () => {
  const report = await check(signed());
  assert.is(report.signed, true);
  assert.equal(report.verified, {
    rrsets: 3,
    unverifiedRrsets: 0,
    validUntil: day(20),
    denial: 'verified',
    zonemd: 'absent',
    cds: 'absent',
    ds: 'unchecked',
  });
  const unread = signed([rr('z.', 'UINFO', '\\# 2 0101')]).replace('\\# 2 0101', '1 1');
  assert.is(await judged('unverifiedRrsets', unread), '1 signature-unchecked');
  assert.is(await judged('denial', signed().replace(/^.*NSEC.*$/gm, '')), 'failed nsec-missing');
  const { verified } = await check(signed(), { now: () => (NOW + 40 * DAY) * 1000 });
  assert.equal(
    [verified.rrsets, verified.unverifiedRrsets, verified.validUntil],
    [0, 3, undefined],
  );
});

test('signed and ds refuse an unsigned zone, and signed does not ask for a realm', async () => {
  const text = `${toLine(SOA)}\nwww.z. A 192.0.2.1`;
  assert.is(await judged('ds', text), 'unchecked no-realm');
  assert.is(await judged('ds', text, { signed: true }), 'unchecked zone-unsigned');
  assert.is(await judged('ds', text, { ds: ds(KSK) }), 'failed no-realm zone-unsigned');
});

test('a key-signing key whose only signature has expired is not called spare', async () => {
  const text = signed([], {
    ksks: [
      [KSK, -1],
      [NEXT, 30],
    ],
  });
  assert.is(await judged('ds', text), 'unchecked ksk-signature-failed');
  assert.is(await judged('ds', text, { ds: ds(KSK) }), 'failed ds-mismatch ksk-signature-failed');
  assert.is(
    await judged('ds', text, { ds: `${ds(KSK)}\n${ds(NEXT)}` }),
    'verified ksk-signature-failed',
  );
  const old = rrsig(
    [KSK, ZSK].map(({ rdata }) => rr('z.', 'DNSKEY', rdata)),
    KSK,
    'z.',
    { expiration: NOW - 1 },
  );
  assert.is(await judged('ds', `${signed()}\n${toLine(old)}`), 'unchecked signature-spare');
});

test("the parent's DS must lead to a valid signature on the keys", async () => {
  const text = signed([], { published: [NEXT] });
  for (const [records, expected] of [
    [[ds(KSK)], 'verified'],
    [[ds(KSK, 1)], 'verified'],
    [[toLine(rr('z.', 'DNSKEY', KSK.rdata))], 'verified'],
    [[ds(KSK), ds(OTHER)], 'verified ds-algorithm'],
    [[ds(NEXT)], 'failed ds-mismatch'],
    [[`z. DS ${KSK.tag} 15 2 ${'00'.repeat(32)}`], 'failed ds-mismatch'],
    [[ds(KSK, 1), ds(NEXT)], 'failed ds-mismatch'],
    [[ds(KSK, 99), `y${ds(KSK)}`], 'failed ds-mismatch'],
  ])
    assert.is(await judged('ds', text, { ds: records.join('\n') }), expected, records.join());
  for (const bad of ['', `y${ds(KSK)}`])
    assert.is(await check(text, { ds: bad }).catch(({ code }) => code), 'bad-anchors');
});

test('the signature that the DS leads to bounds the validity', async () => {
  const text = signed([], {
    ksks: [
      [KSK, 2],
      [NEXT, 30],
    ],
  });
  assert.is(await judged('validUntil', text), day(20));
  assert.is(await judged('validUntil', text, { ds: ds(KSK) }), `${day(2)} signature-expiring`);
});

test('CDS and CDNSKEY must keep the delegation whole, and agree', async () => {
  const [noCds, noKey] = [rr('z.', 'CDS', '0 0 0 00'), rr('z.', 'CDNSKEY', '0 3 0 AA==')];
  for (const [records, expected] of [
    [[cds(KSK), cds(KSK, 4), cds(KSK, 99), cdnskey(KSK)], 'verified'],
    [[cds(KSK), cds(NEXT), cdnskey(KSK), cdnskey(NEXT)], 'verified'],
    [[cds(NEXT)], 'failed cds-breaks-delegation'],
    [[cdnskey(NEXT)], 'failed cds-breaks-delegation'],
    [[cds(ZSK)], 'failed cds-breaks-delegation'],
    [[cds(KSK, 1), cds(NEXT)], 'failed cds-breaks-delegation'],
    [[cds(KSK), cds(OTHER)], 'failed cds-breaks-delegation'],
    [[cds(KSK), cds(NEXT), cdnskey(KSK)], 'failed cds-disagrees'],
    [[cds(KSK), cdnskey(KSK), cdnskey(NEXT)], 'failed cds-disagrees'],
    [[noCds, noKey], 'verified cds-delete cds-delete'],
    [[noCds, cdnskey(KSK)], 'failed cds-delete cds-disagrees'],
    [[noCds, cds(KSK)], 'failed cds-malformed'],
    [[rr('z.', 'CDNSKEY', '257 3 0 AA==')], 'failed cds-malformed'],
    [[cds(KSK), rr('z.', 'CDS', '1 15 2 00')], 'failed cds-malformed'],
    [[cds(KSK, 99)], 'unchecked cds-unchecked'],
  ])
    assert.is(await judged('cds', signed(records)), expected, toText(records));
});

test('a parent reads CDS only at the apex, and signed by a key of its DS', async () => {
  assert.is(await judged('cds', signed([cds(KSK)], { cdsSigner: ZSK })), 'verified cds-ignored');
  const text = signed([cds(NEXT)], {
    ksks: [
      [KSK, 30],
      [NEXT, 30],
    ],
    cdsSigner: NEXT,
  });
  assert.is(await judged('cds', text, { ds: ds(NEXT) }), 'verified');
  assert.is(await judged('cds', text, { ds: ds(KSK) }), 'verified cds-ignored');
  const below = (name) => judged('cds', `${signed()}\n${toLine({ ...cds(KSK), name })}`);
  assert.match(await below('a.z.'), 'cds-ignored');
  assert.not.match(await below('_dsboot.a.z.'), 'cds-ignored');
});

/** In canonical order, with glue, occluded data and a ZONEMD that is not at the apex. */
const DIGESTED = [
  rr('z.', 'NS', 'a.z.'),
  rr('z.', 'NS', 'b.z.'),
  SOA,
  rr('sub.z.', 'NS', 'ns.sub.z.'),
  rr('ns.sub.z.', 'A', '192.0.2.1'),
  rr('ns.sub.z.', 'TXT', 'occluded'),
  rr('t.z.', 'ZONEMD', `1 1 1 ${'00'.repeat(48)}`),
];
const BODY = toText(DIGESTED.toReversed());
function zonemd(algorithm, serial = 7) {
  const hash = createHash(algorithm === 1 ? 'sha384' : 'sha512');
  for (const { name, type, ttl, rdata } of DIGESTED)
    hash.update(
      Buffer.concat([wireName(name), u16(type), u16(1), u32(ttl), u16(rdata.length), rdata]),
    );
  return `z. 3600 ZONEMD ${serial} 1 ${algorithm} ${hash.digest('hex')}`;
}
const wrong = (fields) => `z. 3600 ZONEMD 7 ${fields} ${'00'.repeat(48)}`;

test('ZONEMD is verified in an unsigned zone, or said to be unchecked', async () => {
  for (const [lines, expected] of [
    [[BODY, zonemd(1), zonemd(2)], 'verified'],
    [[BODY, zonemd(2), zonemd(2), 'Z. 3600 NS A.z.', 'outside. 1 SINK 1 1'], 'verified'],
    [[BODY.replace('192.0.2.1', '192.0.2.2'), zonemd(1)], 'failed zonemd-invalid'],
    [[BODY.replace('occluded', 'Occluded'), zonemd(1)], 'failed zonemd-invalid'],
    [[BODY.replace('3600', '60'), zonemd(1)], 'failed zonemd-invalid'],
    [[BODY, zonemd(1, 8)], 'failed zonemd-invalid'],
    [[BODY, zonemd(1), wrong('1 1')], 'failed zonemd-invalid zonemd-invalid'],
    [[BODY, 'z. ZONEMD 7 1 1 xyz'], 'failed zonemd-invalid'],
    [[BODY, 'z. ZONEMD 7 1 240 00'], 'failed zonemd-invalid'],
    [[BODY, zonemd(2), wrong('1 1')], 'verified zonemd-spare'],
    [[BODY, wrong('240 1'), wrong('1 240')], 'unchecked zonemd-unchecked zonemd-unchecked'],
    [[BODY, zonemd(1), 'z. 1 ALIAS a.example.'], 'unchecked zonemd-unchecked'],
    [[BODY, zonemd(1), 't.z. 1 MX x'], 'unchecked zonemd-unchecked'],
    [[BODY, zonemd(1), 't.z. 1 CH TXT x'], 'unchecked zonemd-unchecked'],
  ]) {
    const found = await judged('zonemd', lines.join('\n'));
    assert.is(found.replace(' no-realm', ''), expected, lines.join('\n'));
  }
  const text = [BODY, zonemd(1), zonemd(2)].join('\n');
  assert.equal(await browser.checkZone(text), await checkZone(text));
});

test('with signed or ds, what cannot be judged is an error', async () => {
  const unknownDigest = signed([rr('z.', 'ZONEMD', `7 1 240 ${'00'.repeat(48)}`)]);
  for (const text of [`${signed()}\nz. 60 IN AAA ::1`, unknownDigest]) {
    const severities = async (options) =>
      (await check(text, options)).problems
        .filter(({ code }) => code.endsWith('-unchecked'))
        .map(({ severity }) => severity);
    assert.equal(await severities({}), ['warning']);
    assert.equal(await severities({ signed: true }), ['error']);
    assert.equal(await severities({ ds: ds(KSK) }), ['error']);
  }
});

test('no digest is passed where the runtime cannot hash', async () => {
  const crypto = { ...portableCrypto, digest: async () => undefined };
  const text = signed([cds(KSK), rr('z.', 'ZONEMD', `7 1 1 ${'00'.repeat(48)}`)]);
  const { verified, problems } = await checkZoneOn(
    { ...nodePlatform, createBulkCrypto: () => crypto },
    text,
    { now, ds: ds(KSK) },
  );
  assert.equal([verified.zonemd, verified.cds, verified.ds], Array(3).fill('unchecked'));
  assert.equal(
    problems.map(({ code }) => code),
    Array(3).fill('crypto-unavailable'),
  );
});

test('check closes with what it verified, and takes --signed, --ds and --totals', async () => {
  const file = scratch();
  const [zone, plain] = [file('signed', signed()), file('plain', toLine(SOA))];
  const run = (...args) => inProcess(['check', '--at', day(0), ...args]);
  const [sound, quiet, totals, refused, fits, misfits, empty, foreign] = await Promise.all([
    run(zone),
    run(zone, '--json'),
    run(plain, '--json', '--totals'),
    run(plain, '--signed'),
    run(zone, '--json', '--ds', file('good.ds', ds(KSK))),
    run(zone, '--ds', file('next.ds', ds(NEXT))),
    run(zone, '--ds', file('empty.ds', '')),
    run(zone, '--ds', file('foreign.ds', `y${ds(KSK)}`)),
  ]);
  assert.equal(
    [sound, totals, refused, fits, misfits, empty, foreign].map(({ status }) => status),
    [0, 0, 7, 0, 7, 2, 2],
  );
  assert.is(
    sound.stdout.split('\n')[0],
    `z. is signed; verified: 3 RRsets until ${day(20)}, the NSEC or NSEC3 chain; not checked: the parent's DS`,
  );
  assert.is(quiet.stdout, '');
  assert.is(jsonLines(totals.stdout)[0].signed, false);
  assert.is(jsonLines(fits.stdout)[0].verified.ds, 'verified');
  assert.match(refused.stdout, /\nz\. is unsigned\n/);
  assert.match(misfits.stdout, /not verified: the parent's DS\n/);
  assert.match(empty.stderr, 'empty.ds: ');
  assert.match(foreign.stderr, '(--ds)');
});

test.run();

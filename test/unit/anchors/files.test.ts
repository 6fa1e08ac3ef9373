import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkAnchors, listAnchors } from '../../../src/index.js';
import { anchorFiles } from '../../support/anchor-files.js';
import { refuses, savedForms } from '../../support/checks.js';
import { NOW, newKey, restated } from '../../support/signer.js';
import { anchorLine, createWorld, stripped, verdict } from '../../support/world.js';

const world = createWorld([{ name: '.' }]);
const { ksk } = world.zone('.');
const files = anchorFiles(ksk);
const tags = (anchors) =>
  listAnchors({ anchors, now: world.base.now }).flatMap(({ inUse, keyTag }) =>
    inUse ? keyTag : [],
  );
const judge = async (anchors, now = NOW) =>
  verdict(await world.resolver({}, { anchors, now: () => now * 1000 }).resolve('.', 'SOA'));

test('the built-in anchors are those of trust-anchors/root.ds', () => {
  assert.equal(tags(undefined), [20_326, 38_696]);
  assert.equal(listAnchors(), listAnchors({ anchors: readFileSync('trust-anchors/root.ds') }));
  assert.equal(tags([files.ds, 'builtin']), [ksk.tag, 20_326, 38_696]);
});

for (const [format, text] of Object.entries(files)) {
  test(`${format} anchors read the same however the file was saved`, async () => {
    for (const [form, anchors] of Object.entries({
      text,
      marked: `\ufeff${text}`,
      ...savedForms(text),
    })) {
      assert.equal([...new Set(tags(anchors))], [ksk.tag], form);
      assert.is(await judge(anchors), 'secure answer', form);
    }
  });
}

test("Unbound's VALID and MISSING states are trusted, and no others", async () => {
  const inState = (state) => `${files.dnskey.trim()} ;{id = 1} ;;state=${state} [ X ] ;;count=0`;
  for (const state of [2, 3]) assert.equal(tags(inState(state)), [ksk.tag]);
  for (const state of [0, 1, 4, 5])
    await refuses(() => tags(inState(state)), 'bad-anchors', /no usable trust anchor/);
});

// BIND 9.18 was given a file with each of these timers, and `rndc secroots` listed the same keys.
test('managed-keys.bind gives the keys that BIND trusts', async () => {
  const [never, past, future] = ['19700101000000', '20250101000000', '20300101000000'];
  const key = `3 ${ksk.rdata[3]} ${Buffer.from(ksk.rdata.subarray(4)).toString('base64')}`;
  const file = (added, removed, flags = 257) => `$ORIGIN .
$TTL 0\t; 0 seconds
@\t\t\tIN SOA\t. . (
\t\t\t\t4 0 0 0 0 )
\t\t\tKEYDATA\t${future} ${added} ${removed} ${flags} (
\t\t\t\t${key}
\t\t\t\t) ; KSK
$ORIGIN test.
new\t\t\tKEYDATA\t${future} ${never} ${never} 0 0 0 ; placeholder
`;
  for (const anchors of [file(never, never), ...Object.values(savedForms(file(past, never)))]) {
    assert.equal(tags(anchors), [ksk.tag]);
    assert.is(await judge(anchors), 'secure answer');
  }
  assert.equal(tags(file(future, never)), []);
  assert.is(await judge(file(future, never)), 'indeterminate no-anchor');
  for (const anchors of [file(past, future), file(past, past), file(past, never, 385)])
    await refuses(() => tags(anchors), 'bad-anchors', /revoked/);
  await refuses(() => tags(file('soon', never)), 'bad-anchors', /^line 7: "soon"/);

  const generic = (timers) => {
    const hex = timers + Buffer.from(ksk.rdata).toString('hex');
    return `. TYPE65533 \\# ${hex.length / 2} ${hex}`;
  };
  assert.equal(tags(generic('0'.repeat(24))), [ksk.tag]);
  await refuses(() => tags(generic('1'.padStart(24, '0'))), 'bad-anchors', /revoked/);
  await refuses(() => tags('. KEYDATA \\# 1 00'), 'bad-anchors', /cut short/);
});

test("the dates of IANA's XML are held against the validation time", async () => {
  const anchors = files.xml.replace(
    'validFrom="2020-01-01T00:00:00+00:00"',
    "validFrom='2026-06-01T02:00:00+02:00' validUntil='2026-06-01T00:01:00Z'",
  );
  assert.equal(await Promise.all([-1, 0, 59, 60].map((offset) => judge(anchors, NOW + offset))), [
    'indeterminate no-anchor',
    'secure answer',
    'secure answer',
    'indeterminate no-anchor',
  ]);
  assert.is((await world.resolver({}, { anchors }).resolve('.', 'SOA')).ttl, 60);
  assert.equal(
    listAnchors({ anchors }).map(({ validFrom, validUntil }) => [validFrom, validUntil])[1],
    ['2026-06-01T00:00:00Z', '2026-06-01T00:01:00Z'],
  );
});

test("a key in IANA's XML that contradicts its digest is no anchor", async () => {
  const withKey = ({ bytes }) =>
    files.xml.replace(
      '\n</Digest>',
      `</Digest><PublicKey>${bytes.toString('base64')}</PublicKey><Flags>257</Flags>`,
    );
  assert.equal(
    [await judge(withKey(ksk)), await judge(withKey(newKey()))],
    ['secure answer', 'bogus key-missing'],
  );
});

test('a file with no usable anchor, or with a damaged one, is an error that names the cause', async () => {
  const revoked = anchorFiles(restated(ksk, { flags: 385 }));
  for (const [anchors, message] of [
    ['', /no trusted DS or DNSKEY/],
    ['; nothing\n. NS a.', /no trusted DS or DNSKEY/],
    ['. DS 1 99 2 ' + 'AB'.repeat(32), /algorithm 99/],
    ['. DS 1 8 9 AB', /digest type 9/],
    [revoked.dnskey, /is revoked/],
    [files.dnskey.replace('257 3', '1 3'), /no DNSSEC zone key/],
    [files.dnskey.replace('257 3', '257 2'), /no DNSSEC zone key/],
    [files.bind + files.ds, /outside any clause/],
    [`\n${files.ds.trim().slice(0, -2)}`, /line 2: the digest has 31 bytes/],
    [`${files.ds}. DNSKEY 257 3 8 !`, /line 2: .*base64/],
    ['. DS ( 1', /never closed/],
    ['trust-anchors {\n . wrong-key 1 2 3 "AA==";\n};', /line 2: "wrong-key"/],
    ['trust-anchors {\n.;\n};', /line 2: .*cut short/],
    [files.bind.slice(0, files.bind.lastIndexOf('}')), /never closed/],
    [files.xml.replace(/<Digest>/, '<Digest>X'), /line 5: .*hexadecimal/],
    [files.xml.replace(/<Zone>.*/, ''), /<Zone>/],
    [files.xml.slice(0, -20), /complete <TrustAnchor>/],
    [files.xml.replace('2020-01-01T', 'soon'), /ISO 8601/],
  ]) {
    await refuses(() => world.resolver({}, { anchors }), 'bad-anchors', message);
  }
  await refuses(() => world.resolver({}, { anchors: [] }), 'bad-option');
});

test('lookups carry on when one anchor is revoked, and the check reports each key', async () => {
  const [old, next, gone] = [newKey(15, 257), newKey(15, 257), newKey(15, 257)];
  const rolled = createWorld([
    {
      name: '.',
      ksk,
      extraKeys: [restated(old, { flags: 385 }), next, restated(newKey(), { flags: 385 })],
    },
  ]);
  const anchors = [old, ksk, gone].map((key) => anchorLine('.', key));
  const check = (edits) =>
    checkAnchors({
      ...rolled.base,
      anchors,
      transport: async (query) => rolled.reply(query, edits),
    });
  const [{ status, keys }] = await check();
  assert.is(status, 'secure');
  assert.equal(Object.fromEntries(keys.map(({ state, keyTag }) => [state, keyTag])), {
    trusted: ksk.tag,
    revoked: old.tag,
    new: next.tag,
    absent: gone.tag,
  });
  assert.is(keys.length, 4);
  assert.equal(
    (await check({ '*': stripped })).map((zone) => [zone.status, zone.keys]),
    [['bogus', []]],
  );
  assert.is(
    verdict(await rolled.resolver({}, { anchors: anchors[0] }).resolve('.', 'SOA')),
    'bogus key-missing',
  );
});

const DIGEST = 'AB'.repeat(32);

test('comments, bind.keys, and the settings of dnsmasq and Unbound are read', () => {
  for (const text of [
    `# trust-anchors {\nbuiltin-trust-anchors {\n . initial-ds 7 8 2 "${DIGEST}";\n};`,
    `#. IN DS 1 8 2 ${DIGEST}\n  # it's (odd\n. IN DS 7 8 2 ${DIGEST} # "the root`,
    `dnssec\n#trust-anchor=.,1,8,2,${DIGEST}\ntrust-anchor=.,7,8,2,${DIGEST} # root\ntrust-anchor=lan`,
    `trust-anchor = ., IN, 7, 8, 2, "${DIGEST}"`,
    `server:\n  port: 53\n  # trust-anchor: ". DS 1 8 2 ${DIGEST}"\n  trust-anchor: ". DS 7 8 2 ${DIGEST}" # x`,
    `server: trust-anchor: '. 60 IN DS 7 8 2 ${DIGEST}'`,
  ])
    for (const anchors of [text, ...Object.values(savedForms(text))])
      assert.equal(tags(anchors), [7], text);
});

test('a damaged setting names its line, and any other file gets the list of formats', async () => {
  await refuses(() => tags('dnssec\ntrust-anchor=.,7,8,2,AB'), 'bad-anchors', /line 2: the digest/);
  for (const text of ['', '{"keys": []}', '<html>', 'server:\n auto-trust-anchor-file: "root.key"'])
    await refuses(() => tags(text), 'bad-anchors', /formats read are .*dnsmasq/);
});

test.run();

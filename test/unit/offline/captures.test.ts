// A capture in any format replays to the verdict of the lookup. Packet files have a test file of their own.
import { readFileSync, readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver, readCapture, replay, writeCapture } from '../../../src/index.js';
import { Flag } from '../../../src/wire/message.js';
import {
  CHAIN,
  FALLBACK,
  asChain,
  asDig,
  asJson,
  asLines,
  asPcap,
  responseTo,
} from '../../support/captures.js';
import { inChunks, refuses, savedForms } from '../../support/checks.js';
import { framed } from '../../support/servers.js';
import { u16 } from '../../support/signer.js';
import { servfail, spoil, standardWorld, stripped, verdict } from '../../support/world.js';

const world = standardWorld([
  'xn--bcher-kva TXT "v=krb1; realm=books"',
  'far CNAME x.pool.example.org.',
]);
const responses = (questions) => questions.map((question) => responseTo(world, question));
const fallback = responses(FALLBACK);
const from = async (...contents) =>
  createResolver({
    ...world.base,
    transport: replay(...(await Promise.all(contents.map((content) => readCapture(content))))),
  });
const realmFrom = async (...contents) => {
  const { realms, reason } = await (await from(...contents)).findRealm('plain.example.com');
  return realms[0] ?? reason.message;
};

test('every format gives the same realm, gzipped or in chunks too', async () => {
  const formats = {
    json: asJson(fallback),
    raw: Buffer.concat(fallback),
    framed: Buffer.concat(fallback.map(framed)),
    chain: asChain(fallback),
    pcap: asPcap(fallback),
    dig: asDig(fallback),
    lines: asLines(fallback),
    indented: asDig(fallback).replace(/^/gm, '    '),
    ...Object.fromEntries(
      [0, 1, 24, 300, 0x0541, 0x2020, 0xffff].map((hours) => [
        `lifetime ${hours}`,
        Buffer.concat([u16(hours), asChain(fallback)]),
      ]),
    ),
  };
  for (const [format, content] of Object.entries(formats)) {
    for (const form of [content, gzipSync(content), inChunks(Buffer.from(content), 7)])
      assert.is(await realmFrom(form), 'EXAMPLE.COM', format);
  }
  assert.is(await realmFrom(...fallback), 'EXAMPLE.COM');
  assert.is(
    await realmFrom(asDig(fallback.slice(0, 2)), asChain(fallback.slice(2))),
    'EXAMPLE.COM',
  );
});

test('text reads the same however it was saved', async () => {
  for (const text of [asDig(fallback), asLines(fallback), asJson(fallback)]) {
    for (const [form, content] of Object.entries(savedForms(text))) {
      assert.equal(await readCapture(content), await readCapture(text), form);
    }
  }
  const unicode = asDig(responses(['xn--bcher-kva.example.com. TXT', ...CHAIN])).replaceAll(
    'xn--bcher-kva',
    'bücher',
  );
  assert.equal((await (await from(unicode)).findRealm('bücher.example.com')).realms, ['BOOKS']);
});

test('prompts and commands that were pasted along are passed over', async () => {
  for (const prompt of [
    '➜  ~ dig a',
    '┌──(me㉿kali)-[~]\n└─$ dig a',
    '[12:00:01] me$ sudo /usr/bin/dig a',
    '$ for t in A; do dig a $t; done',
    'PS C:\\> dig.exe a',
    '```text',
  ]) {
    assert.equal(
      await readCapture(`${prompt}\n${asDig(fallback)}[root@host ~]# `),
      await readCapture(asDig(fallback)),
      prompt,
    );
  }
});

test('a response that lacks records is skipped, but for an answer that is whole and signed', async () => {
  const dig = asDig(fallback.slice(1, 2));
  const noAuthority = await readCapture(
    dig.replace('AUTHORITY: 0', 'AUTHORITY: 2').split(';; ADDITIONAL SECTION')[0],
  );
  assert.equal(noAuthority.responses, []);
  assert.equal(noAuthority.records, (await readCapture(asLines(fallback.slice(1, 2)))).records);
  assert.match(noAuthority.warnings[0], '+noauthority');
  assert.match(
    (await readCapture(dig.replace(/.*RRSIG.*\n/, ''))).warnings[0],
    'fewer records than its header counts',
  );
});

test('a question that was asked without DO is listed to be asked again', async () => {
  const plain = responseTo(world, FALLBACK[0], (response) => ({
    ...stripped(response),
    edns: undefined,
  }));
  assert.match(
    await realmFrom(asJson([plain, ...fallback.slice(1)])),
    'dig +dnssec +cd plain.example.com. TXT',
  );
});

test('a capture states its time only where that is certain', async () => {
  const timeOf = async (content) => (await readCapture(content)).capturedAt;
  for (const content of [
    asJson(fallback),
    asPcap(fallback),
    asDig(fallback),
    asDig(fallback).replaceAll('CEST', '+02'),
  ])
    assert.is(await timeOf(content), '2026-06-01T00:00:00Z');
  for (const content of [asChain(fallback), asDig(fallback).replaceAll('CEST', 'IST')])
    assert.is(await timeOf(content), undefined);
});

test('a truncated, failed, stripped or forged reply does not hide a good one', async () => {
  for (const edit of [
    () => ({ flags: Flag.QR | Flag.TC }),
    servfail,
    stripped,
    spoil('TXT'),
    spoil('DNSKEY'),
  ]) {
    const bad = FALLBACK.map((question) => responseTo(world, question, edit));
    assert.is(await realmFrom(asJson([...bad, ...fallback, ...bad])), 'EXAMPLE.COM');
  }
});

test('a capture never supplies its own anchors', async () => {
  const vector = JSON.stringify({
    ...JSON.parse(asJson(fallback)),
    format: 'realmproof-vector/1',
    anchors: [world.base.anchors],
  });
  const resolver = createResolver({
    now: world.base.now,
    transport: replay(await readCapture(vector)),
  });
  assert.is((await resolver.findRealm('plain.example.com')).reason.code, 'key-missing');
});

test('lacking evidence is Indeterminate, with every missing question as a command', async () => {
  const lacking = ['example.com. DNSKEY', 'com. DS', '. DNSKEY'];
  for (const write of [asJson, asChain, asDig]) {
    const resolver = await from(
      write(responses(FALLBACK.filter((question) => !lacking.includes(question)))),
    );
    const { status, reason } = await resolver.findRealm('plain.example.com');
    assert.equal(
      [status, reason.missing.map(({ name, type }) => `${name} ${type}`).sort()],
      ['indeterminate', lacking.toSorted()],
    );
    for (const question of lacking) assert.match(reason.message, `dig +dnssec +cd ${question}`);

    const whole = await from(write(fallback));
    for (const name of ['www.example.com.', 'www.example.org.'])
      assert.equal((await whole.resolve(name, 'TXT')).reason.missing[0], { name, type: 'TXT' });
    assert.match(
      (await whole.resolve("-a'\\;b.example.com")).reason.message,
      "dig +dnssec +cd -q '-a\\039\\;b.example.com.' A",
    );
    assert.is(
      verdict(
        await (await from(write(responses(FALLBACK.slice(0, -1))))).resolve('example.com', 'TXT'),
      ),
      'indeterminate capture-incomplete',
    );
  }
  const unsignedZone = await from(asChain(responses(['guest.example.com. DS', ...CHAIN])));
  assert.is(
    verdict(await unsignedZone.resolve('www.guest.example.com')),
    'indeterminate capture-incomplete',
  );
});

test('a capture that is cut short gives what it holds, with a warning', async () => {
  const all = [...fallback, responseTo(world, 'www.example.com. TXT')];
  const dig = asDig(all);
  for (const content of [
    asPcap(all).subarray(0, -9),
    asChain(all).subarray(0, -9),
    Buffer.concat(all).subarray(0, -9),
    Buffer.concat(all.map(framed)).subarray(0, -9),
    dig.slice(0, dig.lastIndexOf('RRSIG') + 20),
    gzipSync(asPcap(all)).subarray(0, -20),
  ]) {
    assert.is(await realmFrom(content), 'EXAMPLE.COM');
    assert.match((await readCapture(content)).warnings.join(), /in the middle of/);
  }
});

test('what cannot be read is refused with the place and the cause', async () => {
  const gzip = gzipSync(asPcap(fallback));
  for (const [content, message] of [
    ['', /empty/],
    ['; only a comment\n', /no DNS response/],
    ['hello world\n', /line 1: "world" is not a record type/],
    [asDig(fallback).replace('SOA\tns', 'SOA\t..'), /line 14: .*empty label/],
    [`${asLines(fallback)}${'a'.repeat(3 << 20)}`, /line 20: the entry is longer/],
    ['{\n"format": 1,,', /line 2: the JSON is broken/],
    ['[]', /not an object/],
    ['{"format": "realmproof-capture/2"}', /this version reads/],
    [
      '{"format": "realmproof-capture/1", "responses": ["AAAA"]}',
      /response 1: the header is cut short/,
    ],
    ['{"format": "realmproof-capture/1", "responses": [7]}', /response 1: .*string/],
    [Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 1, 2, 3]), /byte 0: the format is not/],
    [
      Buffer.concat([asChain(fallback), Buffer.alloc(20, 0x80)]),
      /chain is damaged: .* at byte \d+/,
    ],
    [Buffer.from(gzip).fill(0xff, 30, 90), /byte \d+/],
  ]) {
    await refuses(() => readCapture(content), 'bad-capture', message);
  }
});

async function saved(resolver, name, format) {
  const used = [];
  const result = await resolver.findRealm(name, { onResponse: (bytes) => used.push(bytes) });
  return { result, content: writeCapture(used, { format, secure: result.status === 'secure' }) };
}
const essence = ({ outcome, status, realms }) => ({ outcome, status, realms });

test('a saved capture is complete when the cache was warm, and can be saved again', async () => {
  const resolver = world.resolver({
    'fixed.pool.example.com. TXT': stripped,
    'deep.example.com. TXT': servfail,
  });
  for (const name of [
    'www.example.com',
    'nope.example.com',
    'nope.example.org',
    'far.example.com',
    'www.moved.example.com',
    'nope.guest.example.com',
    'x.guest.example.com',
    'nope.example.net',
    'fixed.pool.example.com',
    'deep.example.com',
  ]) {
    for (const format of ['json', 'chain']) {
      const { result, content } = await saved(resolver, name, format);
      const again = await saved(await from(content), name, 'json');
      assert.equal(essence(again.result), essence(result), `${name} ${format}`);
      assert.equal(
        essence(await (await from(again.content)).findRealm(name)),
        essence(result),
        `${name} ${format}, twice`,
      );
    }
  }
});

test('every realm vector replays to its verdict from a saved chain', async () => {
  for (const file of readdirSync('test-vectors/krb1')) {
    const text = readFileSync(`test-vectors/krb1/${file}`, 'utf8');
    const { anchors, at, realm } = JSON.parse(text);
    const resolverOn = async (content) =>
      createResolver({
        anchors,
        now: () => Date.parse(at),
        transport: replay(await readCapture(content)),
      });
    const { result, content } = await saved(await resolverOn(text), realm.name, 'chain');
    assert.equal(
      essence(await (await resolverOn(content)).findRealm(realm.name)),
      essence(result),
      file,
    );
  }
});

test('in a chain, what is absent is Indeterminate and what is unsigned is Bogus', async () => {
  const without = (question) => responses(FALLBACK.filter((other) => other !== question));
  const judge = async (list) =>
    verdict(await (await from(asChain(list))).resolve('plain.example.com', 'TXT'));
  assert.is(await judge(without('example.com. DS')), 'indeterminate capture-incomplete');
  assert.is(
    await judge([...without('com. DNSKEY'), responseTo(world, 'com. DNSKEY', stripped)]),
    'bogus signature-missing',
  );
});

test.run();

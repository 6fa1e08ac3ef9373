// DNS among other text, and the damage that pasting does to it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { whyShortened } from '../../../src/capture/text/damage.js';
import { readCapture, verifyCaptures } from '../../../src/index.js';
import { rdataFromText } from '../../../src/wire/rdata.js';
import { Type } from '../../../src/wire/types.js';
import { CHAIN, FALLBACK, asDig, asJson, asLines, responseTo } from '../../support/captures.js';
import { collect, longTest, refuses } from '../../support/checks.js';
import { spoil, standardWorld } from '../../support/world.js';

const world = standardWorld([
  'odd TXT "a&amp;b <c> \\226\\128\\156"',
  'two A 192.0.2.1',
  'two A 192.0.2.2',
]);
const responses = (...questions) => questions.map((question) => responseTo(world, question));
const all = responses(...FALLBACK, 'odd.example.com. TXT');
const keys = asJson(responses(...CHAIN));

/** The statuses of what the text holds, and the warnings about it. */
async function verify(text) {
  const warnings = [];
  const files = Object.entries({ text, keys }).map(([name, data]) => ({ name, open: () => data }));
  const options = { ...world.base, onWarning: (warning) => warnings.push(warning) };
  const results = await collect(verifyCaptures(files, options));
  const statuses = results.filter(({ file }) => file === 'text').map(({ status }) => status);
  return { statuses, warnings: warnings.join('\n') };
}

const eachLine = (margin) => (text) => text.replace(/^/gm, margin);
const PROSE = `Hello, it's broken (again; "why?
The TXT record is fine, and I added 2 NS records.
My DS record is wrong, I think. A record in DS form would help :)
1. A record for example.com. is there
See https://example.com/a?b=c#d, or mail me@example.com.
example.com. DS is missing
---
- item
`;

const SURROUNDINGS = {
  prose: (text) => `${PROSE}${text}${PROSE}`,
  'a last word with no line end': (text) => `${text}Thanks`,
  'another language': (text) => `${'区域的签名验证失败了，请帮忙看看。\n'.repeat(80)}${text}`,
  'other fences': (text) =>
    `\`\`\`json\n{"a": [1]}\n\`\`\`\n\`\`\`\noptions {\n\tdnssec-validation auto;\n};\n\`\`\`\n\`\`\`\n${text}\`\`\``,
  'a fence on the same line': (text) => `\`\`\`${text.trimEnd()}\`\`\`\n`,
  Jira: (text) => `{code:none}\n${text}{code}\n`,
  BBCode: (text) => `[code]${text.trimEnd()}[/code]\n`,
  'line breaks of HTML': (text) => text.replaceAll('\n', '<br>\n'),
  mail: (text) => `From: a@example.com\nOn Monday, A wrote:\n${eachLine('> ')(text)}\n-- \nA\n`,
  'nested quoting': eachLine('> >>'),
  'a diff': (text) => text.replace(/^(?=\S)/gm, '+'),
  indent: eachLine('    '),
  'a shell comment': eachLine('# '),
  'a log': eachLine('2026-06-01T00:00:00Z web-1  | '),
  'line numbers': (text) => text.replace(/^/gm, (_, at) => `   ${at}\t`),
  ellipses: (text) => `...\n[...]\n${text}…\n<snip>\n`,
  'another tool': (text) => `Server:\t127.0.0.1\na.test has address 192.0.2.1\n192.0.2.1\n${text}`,
  'double spacing': (text) => text.replaceAll('\n', '\n\n'),
  'no-break spaces': (text) => text.replace(/[ \t]/g, '\u00a0'),
};

test('what surrounds the DNS in a text is passed over', async () => {
  const multiline = (text) => text.replace(/(RRSIG\t.*) (\S{40})(\S+)/g, '$1 (\n\t$2\n\t$3 )');
  for (const text of [asDig(all), asLines(all), multiline(asDig(all))]) {
    const expected = await readCapture(text);
    for (const [form, surround] of Object.entries(SURROUNDINGS))
      assert.equal(await readCapture(surround(text)), expected, form);
  }
});

const escapeHtml = (text) =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
const DAMAGE = {
  entities: (text) => escapeHtml(text).replaceAll('"', '&quot;'),
  'numeric entities': (text) => text.replace(/["&+<>]/g, (c) => `&#${c.charCodeAt(0)};`),
  'escaped twice': (text) => escapeHtml(escapeHtml(text).replaceAll('"', '&#x22;')),
  curly: (text) => text.replace(/"(.*)"/g, '“$1”'),
  German: (text) => text.replace(/"(.*)"/g, '„$1“'),
  'half curly': (text) => text.replace(/"(.*)"/g, '"$1”'),
};

test('escapes and curly quotes are undone, and a forgery under them stays Bogus', async () => {
  const forged = [responseTo(world, 'example.com. TXT', spoil('TXT'))];
  for (const [form, damage] of Object.entries(DAMAGE)) {
    for (const write of [asDig, asLines]) {
      const { warnings, ...repaired } = await readCapture(damage(write(all)));
      assert.equal({ ...repaired, warnings: [] }, await readCapture(write(all)), form);
      assert.match(warnings[0], /HTML escapes|curly quotes/);
      assert.equal((await verify(damage(write(forged)))).statuses, ['bogus'], form);
    }
  }
  const odd = responses('odd.example.com. TXT');
  assert.equal((await verify(escapeHtml(asDig(odd)) + asDig(odd))).statuses, ['secure', 'secure']);
  // Within plain quotes, these characters are the zone's own.
  const literal = asLines(odd).replace('\\226\\128\\156', '“');
  assert.equal(await verify(literal), { statuses: ['secure'], warnings: '' });
});

longTest('a record that is wrapped at any width is joined, or refused as wrapped', async () => {
  let joined = 0;
  for (const text of [asDig(all), asLines(all)]) {
    const expected = await readCapture(text);
    for (let width = 60; width < 135; width++) {
      for (const pattern of [`(.{${width}})(?=.)`, `(?=.{${width + 1}})(.{1,${width}}) `]) {
        const wrap = (line) => line.replace(new RegExp(pattern, 'g'), '$1\n');
        const wrapped = text.replace(/^[^;\n].*/gm, wrap);
        const found = await readCapture(wrapped).catch((error) => error);
        if (found instanceof Error) assert.match(found.message, 'wrapped', wrapped);
        else assert.equal(found, expected, wrapped);
        joined += found instanceof Error ? 0 : 1;
      }
    }
  }
  assert.ok(joined > 280, `${joined} of 300`);
  const inString = 'a.test. 60 IN TXT "one" "two\nthree"\n';
  await refuses(() => readCapture(inString), 'bad-capture', /^line 1: the record was wrapped/);
});

test('a shortened signature, key or digest is named, and is never Bogus', async () => {
  const shortenings = [
    (digits) => digits.slice(0, 20),
    (digits) => digits.slice(0, 8) + digits.slice(20),
    (digits) => `${digits.slice(0, 9)}...`,
    (digits) => `${digits.slice(0, 9)}…${digits.slice(-6)}`,
    (digits) => `${digits.slice(0, 8)} [snip]`,
    () => '<redacted>',
  ];
  for (const [question, type] of [
    ['example.com. TXT', 'RRSIG'],
    ['example.com. DNSKEY', 'DNSKEY'],
    ['example.com. DS', 'DS'],
  ]) {
    for (const write of [asDig, asLines]) {
      for (const shorten of shortenings) {
        const pattern = new RegExp(`(?<=IN\\t${type}\\t.* )\\S+$`, 'm');
        const text = write(responses(question, 'two.example.com. A')).replace(pattern, shorten);
        const { statuses, warnings } = await verify(text);
        assert.equal(statuses, ['indeterminate', 'secure'], text);
        assert.match(warnings, new RegExp(`${type} record on line \\d+ is damaged: .* shortened`));
      }
    }
  }
  const dashed = asDig(responses('example.com. TXT')).replace('krb1;', 'krb1–');
  assert.match((await verify(dashed)).warnings, 'an editor has changed it');
  const txt = responses('example.com. TXT');
  for (const text of [
    asDig(txt).replaceAll('"', ''),
    asDig(txt).replace(/"(.*)"/, '‘$1’'),
    Buffer.from(asLines(txt).replace(/"(.*)"/, '\x93$1\x94'), 'latin1'),
  ]) {
    const { statuses, warnings } = await verify(text);
    assert.equal(statuses, ['indeterminate']);
    assert.match(warnings, 'quotes');
  }
});

test('an RSA signature counts as shortened by the marks of a loss, and not by an unusual size', () => {
  const isShortened = (size) => {
    const fields = `A 8 1 60 2 1 7 a. ${Buffer.alloc(size).toString('base64')}`.split(' ');
    return Boolean(whyShortened({ type: Type.RRSIG, rdata: rdataFromText(Type.RRSIG, fields) }));
  };
  assert.equal([64, 128, 131, 144, 160, 192, 256, 257, 384, 512].filter(isShortened), []);
  for (const size of [10, 42, 96, 126, 168, 214, 223, 252]) assert.ok(isShortened(size), `${size}`);
});

test('a damaged record line is never passed over in silence', async () => {
  const [first, second, signature] = asLines(responses('two.example.com. A')).split('\n');
  for (const damaged of [
    second.replace('\tA\t', '\tAA\t'),
    second.slice(0, -2),
    second.replace(/\t\d+\t/, '\t9O0\t'),
    second.replace(/^\S+\t/, ''),
    second.replace(/\t\d+\tIN/, '').slice(0, -2),
    second.replace(/\tIN.*/, ''),
    `I got "${second}"`,
    '...',
    signature.slice(-50).replace(/^/, '\n'),
  ]) {
    const text = `${first}\n${damaged}\n${damaged.includes('==') ? `${second}\n` : ''}${signature}\n`;
    const found = await verify(text).catch(({ message }) => ({ statuses: [], warnings: message }));
    assert.match(found.warnings, /line [123]:/, damaged);
    assert.not.ok(found.statuses.includes('bogus'), damaged);
  }
  const unclosed = `${signature.replace(/ \S+$/, ' (')}\n${first}\n`;
  await refuses(() => readCapture(unclosed), 'bad-capture', /^line 1: the parenthesis/);
});

test('a record that a sentence mentions does not spoil the answer', async () => {
  const lines = asLines(responses('two.example.com. A'));
  assert.equal((await verify(`I get: ${lines}`)).statuses, ['secure']);
  for (const name of ['two', 'other']) {
    const found = await verify(`I expected ${name}.example.com. 60 IN A 192.0.2.9\n\n${lines}`);
    assert.not.ok(found.statuses.includes('bogus'));
    assert.match(found.warnings, 'among other words');
  }
});

test('an answer whose header is left out is no part of the response before it', async () => {
  const [whole] = asDig(responses('example.com. TXT')).split(';; Query time');
  const lines = asLines(responses('two.example.com. A'));
  for (const text of [
    `${whole}And then:\n${lines}`,
    `${whole.split(';; ADDITIONAL')[0]}[...]\n;; ANSWER SECTION:\n${lines}`,
  ])
    assert.equal(await verify(text), { statuses: ['secure', 'secure'], warnings: '' });
});

test('a run that printed no records is named, with what to run', async () => {
  for (const [text, message] of [
    [';; resolution failed: broken trust chain\n', /failed delv run.* \+mtrace/],
    [';; Chasing: a.test. A\n\nDNSSEC Trust tree:\na.test. (A)\n', /drill -S.* drill -D/],
    ['; <<>> DiG 9.18 <<>>\n;; no servers could be reached\n', /^line 2: .*got no reply/],
  ])
    await refuses(() => readCapture(text), 'bad-capture', message);
});

test.run();

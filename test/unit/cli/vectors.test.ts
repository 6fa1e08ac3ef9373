// The command `vectors`.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { file } from '../../support/live-command.js';

test('vectors shows expected against actual, and refuses what it does not know', async () => {
  const vector = JSON.parse(readFileSync('test-vectors/krb1/expired.json', 'utf8'));
  const folder = scratch();
  folder('good.json', JSON.stringify(vector));
  folder('wrong.json', JSON.stringify({ ...vector, expect: { outcome: 'found' } }));
  const failed = await inProcess(['vectors', folder()]);
  assert.match(
    failed.stdout,
    /wrong\.json.*\n.*expected "found", actual "untrusted"\n.*signature-expired.*\n1 passed, 1 failed\n$/,
  );
  assert.is(failed.status, 7);
  const unknown = await inProcess([
    'vectors',
    folder('odd.json', JSON.stringify({ ...vector, expect: { ...vector.expect, colour: 'red' } })),
  ]);
  assert.equal([unknown.stdout, unknown.status], ['0 passed, 1 failed\n', 2]);
});

test('vectors --junit tells failures from errors, and escapes any text', async () => {
  const vector = JSON.parse(readFileSync('test-vectors/krb1/expired.json', 'utf8'));
  const folder = scratch();
  folder('good.json', JSON.stringify({ ...vector, description: '<a> & "b" \0\ud800\uffff]]>' }));
  folder('wrong.json', JSON.stringify({ ...vector, expect: { outcome: 'found' } }));
  folder('broken\u0001<.json', '{');
  const { status } = await inProcess([
    'vectors',
    folder(),
    file('absent'),
    '--junit',
    file('out.xml'),
  ]);
  const xml = readFileSync(file('out.xml'), 'utf8');
  assert.is(status, 2);
  assert.match(xml, 'tests="4" failures="1" errors="2"');
  assert.match(xml, /&#60;a&#62; &#38; &#34;b&#34; \\u\S+]]&#62;"/);
  assert.not.match(xml, /[^\n -~]/);
  assert.match(xml, /<failure message="outcome: expected &#34;found[^]*signature-expired/);
});

test.run();

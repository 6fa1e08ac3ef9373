// The writing of records, and what a zone's owner is told about a bad one.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  createRegistry,
  formatRecordText,
  parseRecord,
  realmToValue,
  showText,
} from '../../../src/krb1/syntax.js';
import { refuses } from '../../support/checks.js';

test('a record is written so that it reads back, with lower case escaped', () => {
  const tags = [
    { name: 'realm', value: realmToValue('Lab.x') },
    { name: 'service', value: 'ldap' },
  ];
  assert.is(formatRecordText(tags), 'v=krb1; realm=L=a=b.=x; service=ldap');
});

test('the tag service cannot be registered', () =>
  refuses(() => createRegistry({ Service: 'general' }), 'bad-option', /is defined by the draft/));

test('a malformed record is told what is wrong with it', () => {
  for (const [text, detail] of [
    [' v=krb1', 'starts with white space'],
    ['v=krb1 v=krb1', 'has no semicolon after v=krb1'],
    ['v=krb1; a=b; ', 'ends in a semicolon'],
    ['v=krb1;; a=b', 'has two semicolons in a row'],
    ['v=krb1; a=b c ', 'has "a=b c" in place of one tag=value with no spaces in it'],
  ])
    assert.is(parseRecord(text).detail, detail);
  assert.equal(
    [80, 81].map((length) => showText('x'.repeat(length))),
    [`"${'x'.repeat(80)}"`, `"${'x'.repeat(77)}..."`],
  );
});

test.run();

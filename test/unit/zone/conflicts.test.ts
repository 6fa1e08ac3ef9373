// Records that servers refuse to load where they stand.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone } from '../../../src/index.js';

const HEAD = '$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n@ TXT "v=krb1; realm=z"\n';
const SIGNATURE = 'CNAME 13 2 60 20270101000000 20260101000000 1 z. AAAA';
const found = async (lines) =>
  (await checkZone(HEAD + lines)).problems
    .filter(({ severity, code }) => severity === 'error' && !/^(key|nsec)-/.test(code))
    .map(({ line, code, owner }) => `${line} ${code} ${owner}`)
    .join();

test('what a server refuses is an error, in signed and unsigned zones', async () => {
  for (const [lines, expected] of [
    ['a CNAME x\na A 192.0.2.1', '4 cname-and-other-data a.z.'],
    ['A MX 0 .\nb A 192.0.2.1\na CNAME x', '6 cname-and-other-data a.z.'],
    ['a CNAME x\na DNAME y', '4 cname-and-other-data a.z.'],
    ['a NS y.\na CNAME x', '5 cname-and-other-data a.z.'],
    ['a NS y.\nb.a CNAME x\nb.a A 192.0.2.1', '5 cname-and-other-data b.a.z.'],
    ['@ CNAME x.', '4 cname-at-apex z.'],
    ['a CNAME x\na CNAME x\na CNAME y', '6 more-than-one a.z.'],
    ['a CNAME x\n$ORIGIN y.\na.z. CNAME x', '6 more-than-one a.z.'],
    ['a DNAME x.\na DNAME y.', '5 more-than-one a.z.'],
    ['@ SOA a b 2 1 1 1 1', '4 more-than-one z.'],
    ['a SOA a b 1 1 1 1 1', '4 soa-below-apex a.z.'],
    ['@ DS 1 13 2 00', '4 ds-at-apex z.'],
  ]) {
    assert.is(await found(lines), expected, lines);
    assert.is(await found(`${lines}\nz. RRSIG ${SIGNATURE}`), expected, lines);
  }
});

test('a repeated record, and what may stand beside a CNAME, are no errors', async () => {
  for (const lines of [
    'a CNAME x\nA 60 CNAME X.z.\na CNAME \\# 5 0178017A00',
    'a DNAME x.\na DNAME X.\na A 192.0.2.1',
    'z. SOA A.z. b 1 1s 1 1 1',
    `a CNAME x\na KEY 256 3 13 AAAA\na NSEC z. CNAME\na RRSIG ${SIGNATURE}`,
    'a CNAME x\na LUA A "f()"\na CH TXT x',
    'a NS y.\na DS 1 13 2 00',
    'other. CNAME x\nother. A 192.0.2.1',
  ])
    assert.is(await found(lines), '', lines);
});

test.run();

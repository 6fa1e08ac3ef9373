import { readFileSync, readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runVector } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';

const read = (name) => readFileSync(`test-vectors/${name}`);
const names = readdirSync('test-vectors', { recursive: true }).filter((name) =>
  name.endsWith('.json'),
);

for (const name of names) {
  test(`${name} holds on every back end`, async () => {
    for (const crypto of ['node', 'web', 'portable']) {
      const { mismatches, actual } = await runVector(read(name), { crypto });
      assert.equal(mismatches, [], `${crypto}: ${actual.reason?.message}`);
    }
  });
}

const changed = (name, change) =>
  JSON.stringify({ ...JSON.parse(read(name).toString()), ...change });

test('each expect field can fail', async () => {
  const wrong = {
    outcome: ['no-kerberos'],
    status: 'bogus',
    source: 'apex',
    realms: ['EXAMPLE.COM'],
    principals: [],
    home: true,
    maxTtl: 5,
    notRealms: ['EXAMPLE.ORG'],
  };
  const realm = await runVector(changed('krb1/service-match.json', { expect: wrong }));
  assert.equal(
    realm.mismatches.map(({ field }) => field),
    Object.keys(wrong),
  );
  assert.is(realm.passed, false);
  const resolve = await runVector(
    changed('oddities/rsa-1024.json', { expect: { status: 'secure', result: 'nodata' } }),
  );
  assert.equal(resolve.mismatches, [{ field: 'result', expected: 'nodata', actual: 'answer' }]);
});

test('a vector that asserts nothing, or something unknown, is refused', async () => {
  for (const [change, message] of [
    [{ expect: {} }, /"outcome" must be/],
    [{ expect: { outcome: 'found', realm: [] } }, /"realm" is not a known expect field/],
    [{ expect: { outcome: 'fuond' } }, /outcome must be/],
    [{ options: { servers: ['127.0.0.1'] } }, /"servers" is not a known option/],
    [{ resolve: { name: 'a', type: 'A' } }, /one question/],
    [{ anchors: [] }, /no usable trust anchor/],
    [{ at: 'noon' }, /ISO 8601/],
    [{ format: 'realmproof-vector/2' }, /"format"/],
  ]) {
    await refuses(() => runVector(changed('krb1/apex.json', change)), 'bad-vector', message);
  }
});

test.run();

// NAT64 prefixes, and the addresses that are made with them.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { prefixesIn, synthesize } from '../../../src/node-dns/dns64.js';
import { ipv6FromText } from '../../../src/wire/text/names.js';

const prefixesOf = (...addresses) => prefixesIn(addresses.map(ipv6FromText));

test('each length of prefix is found, and gives the address of RFC 6052 section 2.4', () => {
  for (const [discovered, expected] of [
    ['2001:db8:c000:aa::', '2001:db8:c000:221::'],
    ['2001:db8:1c0:0:aa::', '2001:db8:1c0:2:21::'],
    ['2001:db8:122:c000:0:aa00::', '2001:db8:122:c000:2:2100::'],
    ['2001:db8:122:3c0:0:ab::', '2001:db8:122:3c0:0:221::'],
    ['2001:db8:122:344:c0:0:aa00:0', '2001:db8:122:344:c0:2:2100:0'],
    ['2001:db8:122:344::c000:aa', '2001:db8:122:344::c000:221'],
  ])
    assert.equal(synthesize(prefixesOf(discovered), '192.0.2.33'), [expected]);
});

test('other addresses show no prefix, and the well-known one is not used for private addresses', () => {
  assert.equal(prefixesOf('2001:db8::1'), []);
  const prefixes = prefixesOf('64:ff9b::c000:aa', '64:ff9b::c000:ab', '2001:db8::c000:aa');
  assert.equal(synthesize(prefixes, '192.0.2.33'), ['64:ff9b::c000:221', '2001:db8::c000:221']);
  assert.equal(synthesize(prefixes, '10.0.0.1'), ['2001:db8::a00:1']);
});

test.run();

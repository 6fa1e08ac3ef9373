import { Resolver } from 'node:dns/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { refuses } from '../../support/checks.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { servfail, spoil, standardWorld, stripped } from '../../support/world.js';

const world = standardWorld([
  'h A 192.0.2.7',
  'h AAAA 2001:db8:0:0:1:0:0:0',
  'h AAAA ::ffff:192.0.2.1',
  'h TXT "a" "\\233"',
  'h MX 5 mail.example.com.',
  'h MX 0 .',
  'h SRV 1 2 3 a\\.b.example.com.',
  'h CAA 128 issue "ca.test\\255"',
  'h AAAA ::1.2.3.4',
  'h TLSA 3 1 1 ABCD',
  'short A \\# 3 010203',
]);
test.after.each(closeServers);

test('the methods return what those of node:dns/promises return', async () => {
  const node = new Resolver();
  node.setServers([(await udpServer(answering(world, { '*': stripped }))).address]);
  const ours = world.resolver();
  const sorted = (list) =>
    list.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
  // Later versions of Node add a `type` field.
  const plain = (list) =>
    list.map((item) =>
      item.type ? Object.fromEntries(Object.entries(item).filter(([key]) => key !== 'type')) : item,
    );
  for (const [method, options] of [
    ['resolve4'],
    ['resolve4', { ttl: true }],
    ['resolve6'],
    ['resolveTxt'],
    ['resolveMx'],
    ['resolveSrv'],
    ['resolveCaa'],
  ]) {
    assert.equal(
      sorted(await ours[method]('h.example.com', options)),
      sorted(plain(await node[method]('h.example.com', options))),
      method,
    );
  }
  const [{ data, ...tlsa }] = await ours.resolveTlsa('h.example.com');
  assert.equal(
    [tlsa, data instanceof ArrayBuffer, Buffer.from(data).toString('hex')],
    [{ certUsage: 3, selector: 1, match: 1 }, true, 'abcd'],
  );
});

test('they reject on a denial, and on anything that is not Secure', async () => {
  const resolver = world.resolver({
    'www.example.com. TXT': spoil('TXT'),
    'example.com. TXT': servfail,
  });
  const missing = await refuses(() => resolver.resolveTxt('nope.example.com'), 'ENOTFOUND');
  assert.equal([missing.syscall, missing.hostname], ['queryTxt', 'nope.example.com']);
  await refuses(() => resolver.resolveTxt('plain.example.com'), 'ENODATA');
  await refuses(() => resolver.resolveTxt('www.guest.example.com'), 'EINSECURE');
  await refuses(() => resolver.resolveTxt('nope.guest.example.com'), 'EINSECURE');
  assert.is(
    (await refuses(() => resolver.resolveTxt('www.example.com'), 'EBOGUS')).reason.code,
    'signature-invalid',
  );
  await refuses(() => resolver.resolveTxt('example.com'), 'EINDETERMINATE');
  await refuses(() => resolver.resolve4('short.example.com'), 'EBADRESP');
});

test.run();

// realmproof/dns in the hands of programs that were written for node:dns.
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import CacheableLookup from 'cacheable-lookup';
import { authenticate } from 'mailauth';
import { Agent as UndiciAgent, request } from 'undici';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Resolver, createLookup } from '../../../src/dns.js';
import { refuses } from '../../support/checks.js';
import { scratch } from '../../support/command.js';
import { createWorld, spoil } from '../../support/world.js';

const records = [
  'web A 127.0.0.1',
  'forged A 127.0.0.1',
  '@ TXT "v=spf1 " "mx -all"',
  '@ MX 5 mail.signed.test.',
  'mail A 192.0.2.25',
  '_dmarc TXT "v=DMARC1; " "p=reject"',
];
const world = createWorld([
  { name: '.' },
  { name: 'signed.test.', records },
  { name: 'open.test.', signed: false, records },
]);
const hostsFile = scratch()('hosts', '');
const resolverFor = (edits = { 'forged.signed.test. A': spoil('A') }) =>
  new Resolver({ ...world.base, hostsFile, transport: async (query) => world.reply(query, edits) });

const server = createServer(({ headers }, response) => response.end(headers.host));
const hostOf = (name) => `${name}:${server.address().port}`;
test.before(() => once(server.listen(0, '127.0.0.1'), 'listening'));
test.after(() => server.close().closeAllConnections());

const byHttp = (options) => async (url) =>
  text((await once(get(url, { agent: new Agent(options) }), 'response'))[0]);

const CLIENTS = {
  'http.Agent': (resolver) => byHttp({ lookup: createLookup(resolver) }),
  'http.Agent with one address': (resolver) =>
    byHttp({ lookup: createLookup(resolver), autoSelectFamily: false }),
  'cacheable-lookup'(resolver) {
    const cacheable = new CacheableLookup({ resolver, lookup: createLookup(resolver) });
    return byHttp({ lookup: (...args) => cacheable.lookup(...args) });
  },
  undici(resolver) {
    const dispatcher = new UndiciAgent({ connect: { lookup: createLookup(resolver) } });
    return async (url) => (await request(url, { dispatcher, reset: true })).body.text();
  },
};

for (const [client, make] of Object.entries(CLIENTS)) {
  test(`${client} reaches signed and unsigned hosts, and no forged one`, async () => {
    const fetchText = make(resolverFor());
    for (const host of ['web.signed.test', 'web.open.test', 'localhost'].map(hostOf))
      assert.is(await fetchText(`http://${host}/`), host);
    await refuses(() => fetchText(`http://${hostOf('forged.signed.test')}/`), 'EBOGUS');
    await refuses(() => fetchText(`http://${hostOf('nope.signed.test')}/`), 'ENOTFOUND');
  });
}

async function judge(domain, ip, resolver = resolverFor()) {
  const { spf, dmarc } = await authenticate(`From: a@${domain}\r\n\r\nHello\r\n`, {
    ip,
    helo: `mail.${domain}`,
    sender: `a@${domain}`,
    mta: 'mx.test',
    resolver: resolver.resolve.bind(resolver),
  });
  return [spf.status.result, dmarc.status.result, dmarc.policy];
}

test('mailauth finds the SPF and DMARC policies of signed and unsigned domains', async () => {
  for (const domain of ['signed.test', 'open.test']) {
    assert.equal(await judge(domain, '192.0.2.25'), ['pass', 'pass', 'reject']);
    assert.equal(await judge(domain, '192.0.2.66'), ['fail', 'fail', 'reject']);
  }
});

test('mailauth takes a forged DMARC record as an error, and not as no policy', async () => {
  const [, result] = await judge(
    'signed.test',
    '192.0.2.66',
    resolverFor({ '_dmarc.signed.test. TXT': spoil('TXT') }),
  );
  assert.is(result, 'temperror');
});

test.run();

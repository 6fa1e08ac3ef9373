// Realms through the real Unbound, over each transport.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { jsonLines, realmproof } from '../support/command.js';
import { sharedLab } from '../support/lab-zones.js';

const EXPECTED = {
  'www.example.com': 'secure WWW.EXAMPLE.COM',
  'plain.example.com': 'secure EXAMPLE.COM',
  'nope.example.org': 'secure EXAMPLE.ORG',
  'x.pool.example.org': 'secure POOL.EXAMPLE.ORG',
  'big.example.com': 'secure BIG',
  'off.sub.example.com': 'secure',
  'to-org.p384.example': 'secure WWW.EXAMPLE.ORG',
  'www.moved.far.down.example.org': 'secure WWW.EXAMPLE.NET',
  'www.open.com': 'insecure',
  'nope.example.net': 'insecure',
  'www.forged.example': 'bogus',
};

const SERVERS = {
  udp: (host, { port }) => `${host}:${port}`,
  tcp: (host, { port }) => `tcp://${host}:${port}`,
  tls: (host, { tlsPort }) => `tls://${host}:${tlsPort}`,
  'tls by name': (host, { tlsPort }) => `tls://${host}:${tlsPort}#dns.test`,
  https: (host, { httpsPort }) => `https://${host}:${httpsPort}/dns-query`,
};

for (const [transport, server] of Object.entries(SERVERS)) {
  test(`realms over ${transport}, on IPv4 and IPv6`, async () => {
    const lab = await sharedLab();
    for (const host of ['127.0.0.1', '[::1]']) {
      const { stdout, status } = await realmproof([
        'realm',
        ...Object.keys(EXPECTED),
        '--json',
        '--server',
        server(host, lab),
        '--ca',
        lab.caFile,
        '--anchors',
        lab.anchorFile,
      ]);
      assert.equal(
        Object.fromEntries(
          jsonLines(stdout).map((result) => [
            result.name,
            [result.status, ...result.realms].join(' '),
          ]),
        ),
        EXPECTED,
      );
      assert.is(status, 5);
    }
  });

  test(`a thousand lookups at once over ${transport}`, async () => {
    const lab = await sharedLab();
    const resolver = createResolver({
      servers: [server('127.0.0.1', lab)],
      ca: lab.ca,
      anchors: lab.anchors,
    });
    const results = await Promise.all(
      Array.from({ length: 1000 }, (_, i) => resolver.findRealm(`h${i}.pool.example.com`)),
    );
    resolver.close();
    assert.equal(
      [...new Set(results.map(({ realms, reason }) => realms[0] ?? reason.message))],
      ['POOL.EXAMPLE.COM'],
    );
  });
}

test.run();

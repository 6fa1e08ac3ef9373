// @SERVER and -p, in every command that looks something up.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withPort } from '../../../src/cli/servers.js';
import { realmproof } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { TRUST, capture, live, serveDuring, server } from '../../support/live-command.js';

serveDuring(test);

/** A lookup that missed its @SERVER would ask this one, and not the machine's. */
const env = { REALMPROOF_SERVERS: 'tcp://127.0.0.1:1' };

test('every lookup takes @SERVER', async () => {
  const [host, port] = server.address.split(':');
  for (const typed of [
    `realm @${server.address} www.example.com`,
    `realm www.example.com @${host} -p ${port}`,
    `krb5-conf www.example.com @udp://${server.address}`,
    `kdc EXAMPLE.COM @${server.address}`,
    `anchors --check @${server.address}`,
  ]) {
    const { stderr, status } = await inProcess([...typed.split(' '), ...TRUST], { env });
    assert.equal([stderr, status], ['', 0], typed);
  }
  const exec = ['exec', `@${server.address}`, ...TRUST, '--', 'echo', 'jo@www.example.com'];
  assert.is((await realmproof(exec, { env })).stdout, 'jo@www.example.com\n');
});

test('where @NAME is a domain it stays one, with a warning if a server has that name', async () => {
  assert.match((await live(['realm', '@example.com'])).stdout, /^example\.com: found .* domain/);
  const { stdout, stderr } = await live(['realm', '@root']);
  assert.match(stdout, /^root: not-published/);
  assert.match(stderr, 'write --server root');
  assert.match(
    (await live(['realm', '@ns.example.com', 'example.com'])).stderr,
    'give its address',
  );
  assert.match((await live(['kdc', '@EXAMPLE.COM'])).stderr, 'is not a domain-style realm');
});

test('-p goes after the host, in every form of server', () => {
  for (const [given, expected] of [
    ['192.0.2.1', '192.0.2.1:5353'],
    ['fe80::1%eth0', '[fe80::1%eth0]:5353'],
    ['[::1]', '[::1]:5353'],
    ['tcp://[::1]', 'tcp://[::1]:5353'],
    ['tls://192.0.2.1#dns.example', 'tls://192.0.2.1:5353#dns.example'],
    ['https://dns.example/a:b', 'https://dns.example:5353/a:b'],
  ])
    assert.equal(withPort([given], '5353'), [expected]);
});

test('-p is refused where it cannot apply', async () => {
  for (const [typed, message] of [
    ['@127.0.0.1:1 -p 2', 'has a port already'],
    ['@127.0.0.1 -p 65536', 'from 1 to 65535'],
    [`-p 1 --capture ${capture}`, 'give --port'],
  ]) {
    const { stderr, status } = await inProcess(['resolve', 'a.b', ...typed.split(' ')], { env });
    assert.match(stderr, message);
    assert.is(status, 2);
  }
  for (const servers of [undefined, ['root']])
    assert.throws(() => withPort(servers, '53'), /needs a server's address/);
});

test.run();

// The DANE and SSHFP examples, run as a user runs them.
import { X509Certificate, createHash, randomBytes } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../../support/certificate.js';
import { run, scratch } from '../../support/command.js';
import { answering, closeServers, streamServer, udpServer } from '../../support/servers.js';
import { NOW } from '../../support/signer.js';
import { createWorld, spoil } from '../../support/world.js';

const file = scratch();
const digest = (name, bytes) => createHash(name).update(bytes).digest('hex');
/** The examples go by the real clock, and the test zones are signed for a fixed day. */
const CLOCK = `--import=data:text/javascript,Date.now=()=>${NOW * 1000}`;

/** Serves the records in a signed zone and an unsigned one. Gives a function that runs an example. */
async function serve(records, edits) {
  const world = createWorld([
    { name: '.' },
    { name: 'signed.', records },
    { name: 'open.', signed: false, records },
  ]);
  const { address } = await udpServer(answering(world, edits));
  const anchors = file('root.ds', world.base.anchors);
  return (name, args, input) =>
    run(process.execPath, [CLOCK, `examples/${name}.js`, ...args, address, anchors], { input });
}

function fails({ status, stdout, stderr }, message) {
  assert.equal([status, stdout], [1, '']);
  assert.match(/^Error: .*/m.exec(stderr)[0], message);
}

test.after.each(closeServers);

test('the DANE example accepts only a certificate that a Secure record names', async () => {
  const tls = selfSigned();
  const { raw, publicKey } = new X509Certificate(tls.cert);
  const key = digest('sha256', publicKey.export({ type: 'spki', format: 'der' }));
  const { port } = await streamServer(() => {}, { tls });
  const pins = {
    key: `3 1 1 ${key}`,
    whole: `3 0 2 ${digest('sha512', raw)}`,
    other: `3 1 1 ${digest('sha256', 'another key')}`,
    authority: `2 1 1 ${key}`,
    forged: `3 1 1 ${key}`,
  };
  const example = await serve(
    Object.entries(pins).flatMap(([host, pin]) => [
      `${host} A 127.0.0.1`,
      `_${port}._tcp.${host} TLSA ${pin}`,
    ]),
    { [`_${port}._tcp.forged.signed. TLSA`]: spoil('TLSA') },
  );
  const check = (host) => example('dane', [host, String(port)]);
  for (const host of ['key.signed', 'whole.signed']) {
    const { stdout, stderr } = await check(host);
    assert.is(stderr + stdout, `The certificate of ${host}:${port} matches its TLSA record.\n`);
  }
  fails(await check('other.signed'), 'matches no TLSA record');
  fails(await check('authority.signed'), 'has no DANE-EE record');
  fails(await check('key.open'), 'insecure');
  fails(await check('forged.signed'), 'bogus');
});

test('the SSHFP example passes on only keys that a Secure record names', async () => {
  const [key, other] = [randomBytes(51), randomBytes(51)];
  const example = await serve(
    ['host', 'forged'].map((host) => `${host} SSHFP 4 2 ${digest('sha256', key)}`),
    { 'forged.signed. SSHFP': spoil('SSHFP') },
  );
  const line = (bytes, type = 'ssh-ed25519') => `host.signed ${type} ${bytes.toString('base64')}\n`;
  const check = (host, input = line(key)) => example('sshfp', [host], input);
  assert.is(
    (await check('host.signed', `# a comment\n${line(other)}${line(key)}`)).stdout,
    line(key),
  );
  fails(await check('host.signed', line(other) + line(key, 'ssh-rsa')), 'no key matches');
  fails(await check('nope.signed'), 'no key matches');
  fails(await check('host.open'), 'insecure');
  fails(await check('forged.signed'), 'bogus');
});

test.run();

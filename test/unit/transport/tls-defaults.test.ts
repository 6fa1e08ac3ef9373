// A process can loosen Node's TLS defaults for all its connections. Ours must not follow.
import { once } from 'node:events';
import nodeTls from 'node:tls';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../../support/certificate.js';
import { sleep } from '../../support/clock.js';
import { ask, assertSecure, resolversWith } from '../../support/resolvers.js';
import { closeServers, dohServer, streamServer } from '../../support/servers.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld();
const trusted = selfSigned();
const via = resolversWith({ ...world.base, ca: trusted.cert, prefetch: false });

/** OpenSSL 3 speaks nothing older than TLS 1.2 at its usual security level. */
const ANY_CIPHER = 'DEFAULT@SECLEVEL=0';
const speaking = (version) => ({
  ...trusted,
  minVersion: version,
  maxVersion: version,
  ciphers: ANY_CIPHER,
});

const undoings = [];
test.after.each(() => {
  for (const undo of undoings.splice(0)) undo();
  closeServers();
});

function override(target, key, value) {
  const before = target[key];
  undoings.push(() => (before === undefined ? delete target[key] : (target[key] = before)));
  target[key] = value;
}

function trustAnyCertificate() {
  override(process.env, 'NODE_TLS_REJECT_UNAUTHORIZED', '0');
  // Node would print a warning about the variable.
  override(process, 'emitWarning', () => {});
}

/** Does what the flags --tls-min-v1.0 and --tls-cipher-list do. */
function allowOldVersions() {
  override(nodeTls, 'DEFAULT_MIN_VERSION', 'TLSv1');
  override(nodeTls, 'DEFAULT_CIPHERS', ANY_CIPHER);
}

const UNTRUSTED = /has a certificate that is not trusted/;
const TOO_OLD = /protocol version|unsupported protocol/;
const FAULTS = [
  ['an unknown certificate', selfSigned(), trustAnyCertificate, UNTRUSTED],
  ['TLS 1.0', speaking('TLSv1'), allowOldVersions, TOO_OLD],
  ['TLS 1.1', speaking('TLSv1.1'), allowOldVersions, TOO_OLD],
];

const KINDS = {
  tls: streamServer,
  'HTTP/2': dohServer,
  'HTTP/1.1': (handle, options) => dohServer(handle, { version: 1, ...options }),
};

async function honestServer(kind, tls) {
  const queries = [];
  const handle = (query, send) => {
    queries.push(query);
    send(world.reply(query));
  };
  return { ...(await KINDS[kind](handle, { tls })), queries };
}

/** Without this, a test could pass because Node itself refuses the server. */
async function assertNodeConnects({ port }) {
  const socket = nodeTls.connect({ host: '127.0.0.1', port, ca: trusted.cert });
  await once(socket, 'secureConnect');
  socket.destroy();
}

async function assertNotAsked(server, resolver, why) {
  const { status, reason } = await ask(resolver, 'www.example.org');
  assert.is(status, 'indeterminate');
  assert.match(reason.message, why);
  assert.equal(server.queries, []);
}

for (const [fault, tls, loosen, why] of FAULTS) {
  for (const kind of Object.keys(KINDS)) {
    test(`${kind}: ${fault} is refused, though the process allows it`, async () => {
      loosen();
      const server = await honestServer(kind, tls);
      await assertNodeConnects(server);
      await assertNotAsked(server, via(server), why);
    });
  }

  // Node's HTTP agent asks for these connections, so they are made in another place than the first.
  test(`HTTP/1.1: ${fault} is refused on a later connection too`, async () => {
    loosen();
    const server = await honestServer('HTTP/1.1', trusted);
    const resolver = via(server);
    await assertSecure(resolver);
    server.server.setSecureContext(tls);
    server.queries.length = 0;
    for (const socket of server.sockets) socket.destroy();
    await sleep(1);
    await assertNodeConnects(server);
    await assertNotAsked(server, resolver, why);
  });
}

for (const kind of Object.keys(KINDS)) {
  test(`${kind}: a certificate for another name is refused, though the process allows it`, async () => {
    trustAnyCertificate();
    const server = await honestServer(kind, trusted);
    await assertNotAsked(server, via(`${server.address}#other.test`), UNTRUSTED);
  });

  test(`${kind}: TLS 1.2 is enough`, async () => {
    await assertSecure(via(await honestServer(kind, speaking('TLSv1.2'))));
  });
}

test.run();

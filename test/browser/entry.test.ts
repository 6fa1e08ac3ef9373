// The browser entry in Chromium.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FALLBACK, asPcap, responseTo } from '../support/captures.js';
import { selfSigned } from '../support/certificate.js';
import { tool } from '../support/lab.js';
import { bundle, programFor, reportFor, world } from '../support/runtimes.js';
import { answering, closeServers, dohServer } from '../support/servers.js';
import { standardWorld } from '../support/world.js';

const tls = selfSigned();
let browser;

test.before(async () => {
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? tool('chromium'),
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
});
test.after(async () => {
  closeServers();
  await browser?.close();
});

/** Serves a module, and gives what its `check` does, with the scripts that it loaded. */
async function inPage(source, { before = () => {}, hasChunks = true } = {}) {
  const files = await bundle(source, { platform: 'browser', splitting: true, minify: true });
  const loaded = [];
  const site = createServer(({ url }, response) => {
    const script = hasChunks || url === '/stdin.js' ? files[url.slice(1)] : undefined;
    if (script) loaded.push(script);
    response
      .writeHead(200, { 'content-type': script ? 'text/javascript' : 'text/html' })
      .end(script);
  });
  await once(site.listen(0, '127.0.0.1').unref(), 'listening');
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  await page.evaluate(before);
  const result = await page.evaluate("import('/stdin.js').then(({ check }) => check())");
  site.close();
  return { result, loaded };
}

const withoutWebCrypto = () => void Object.defineProperty(crypto, 'subtle', { value: undefined });
const lookup = (address, host) => `import { createResolver } from 'realmproof';
  const options = { servers: ['${address}'], anchors: '${world.base.anchors}', now: () => ${world.base.now()} };
  export const check = () => createResolver(options).findRealm('${host}').then(({ realms, reason }) => realms[0] ?? reason.code);`;

test('every vector and a live lookup hold, with WebCrypto and without', async () => {
  const lists = [{ servers: [(await dohServer(answering(world), { tls })).address] }];
  for (const before of [undefined, withoutWebCrypto])
    assert.equal((await inPage(programFor(lists), { before })).result, reportFor(lists));
});

test('a page that imports only createResolver loads neither noble nor the file readers, and sends no preflight', async () => {
  const server = await dohServer(answering(world), { tls });
  const methods = new Set();
  server.server.on('request', ({ method }) => methods.add(method));
  const { result, loaded } = await inPage(lookup(server.address, 'h.z'));
  const bytes = loaded.reduce((sum, script) => sum + gzipSync(script).length, 0);
  console.log(`${bytes} bytes, minified and gzipped`);
  assert.equal([result, [...methods]], ['Z', ['GET']]);
  // Each of these strings survives minifying: the prime of P-256, a directive of zone files, and a
  // mnemonic that only the readers of rare types know.
  const everything = await bundle("export * from 'realmproof'", { platform: 'browser' });
  for (const marker of [
    'ffffffff00000001000000000000000000000000ffffffff',
    '$GENERATE',
    'IACPKIX',
  ]) {
    const holdsMarker = (script) => Buffer.from(script).includes(marker);
    assert.ok(Object.values(everything).some(holdsMarker), `${marker} is not in the package`);
    assert.not(loaded.some(holdsMarker), `${marker} is in the first load`);
  }
});

test('where noble is needed and does not load, the verdict is not Bogus', async () => {
  const { address } = await dohServer(answering(world), { tls });
  const { result } = await inPage(lookup(address, 'h.z'), {
    before: withoutWebCrypto,
    hasChunks: false,
  });
  assert.is(result, 'crypto-unavailable');
});

test('POST is used where GET is refused, even with no CORS header, and a redirect is not followed', async () => {
  const postOnly = await dohServer(
    (query, send, { request, response }) => {
      if (request.method === 'POST') return answering(world)(query, send);
      response.removeHeader('access-control-allow-origin');
      return response.writeHead(405).end();
    },
    { tls },
  );
  assert.is((await inPage(lookup(postOnly.address, 'h.z'))).result, 'Z');
  const target = await dohServer(answering(world), { tls });
  const redirecting = await dohServer(
    (_query, _send, { response }) => response.writeHead(307, { location: target.address }).end(),
    { tls },
  );
  assert.equal(
    [(await inPage(lookup(redirecting.address, 'h.z'))).result, target.sockets],
    ['server-failure', []],
  );
});

test('a gzipped pcap is read, and its proof goes out and in as an RFC 9102 chain', async () => {
  const tree = standardWorld();
  const zipped = gzipSync(asPcap(FALLBACK.map((question) => responseTo(tree, question))));
  const { result } = await inPage(`import * as api from 'realmproof';
    const options = { anchors: '${tree.base.anchors}', now: () => ${tree.base.now()} };
    const zipped = Uint8Array.of(${zipped.join()});
    export async function check() {
      const used = [];
      const resolver = api.createResolver({ ...options, transport: api.replay(await api.readCapture(zipped)) });
      const { realms } = await resolver.findRealm('plain.example.com', { onResponse: (bytes) => used.push(bytes) });
      const chain = api.writeCapture(used, { format: 'chain', secure: true });
      const statuses = new Set();
      for await (const { status } of api.verifyCaptures([{ name: 'chain', open: () => chain }], options)) statuses.add(status);
      const damaged = await api.readCapture(zipped.map((byte, i) => (i > 20 ? 255 : byte))).catch(({ code }) => code);
      return [...realms, ...statuses, await resolver.resolveTxt('example.com'), damaged];
    }`);
  assert.equal(result, ['EXAMPLE.COM', 'secure', [['v=krb1; realm=example.com']], 'bad-capture']);
});

test.run();

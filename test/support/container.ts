// A machine that is set up like a container, for whole programs under `--import realmproof/register`.
import * as assert from 'uvu/assert';
import { readMessage } from '../../src/wire/read-message.js';
import { run, scratch } from './command.js';
import { setResolvConf } from './isolation.js';
import { installed } from './runtimes.js';
import { closeServers, udpServer } from './servers.js';
import { startServices } from './services.js';
import { DAY, rr } from './signer.js';
import { createWorld, encode, questionIn, servfail, spoil } from './world.js';

export const SYSTEM = '127.0.0.91';
export const FLAG = ['--import', 'realmproof/register'];
export const NODES = [
  process.execPath,
  ...['oldest', 'newest'].map((v) => installed(`node-${v}/bin/node`)),
];
/** What the container's own server knows, and gives with no signature. */
const LOCAL = {
  'db.default.svc.cluster.local.': '127.0.0.1',
  'host.docker.internal.': '192.168.65.2',
  'wiki.unsigned.com.': '10.0.0.4',
  'short.unsigned.com.svc.cluster.local.': '10.0.0.5',
  'short.signed.com.svc.cluster.local.': '10.0.0.6',
  'nas.lan.': '192.168.0.2',
  'git.corp.signed.com.': '10.0.0.3',
  'dns.bogus.com.': '127.0.0.1',
};

export const file = scratch();
export let services;
export let world;
/** The questions that Node's own resolver has sent. It never sets the DO bit. */
export const askedByNode = [];

/** Every record of bogus.com has a broken signature, but for the addresses of `intact`. */
function forged(response, name) {
  if (!/^(?!intact\.).*bogus\.com\.$|^2\.0\.18\.198\./.test(name)) return response;
  return ['A', 'MX', 'SRV', 'PTR', 'TLSA'].reduce((spoilt, type) => spoil(type)(spoilt), response);
}

export function serveContainer(query, send) {
  const { id, name, type } = questionIn(query);
  if (!readMessage(query).edns?.dnssecOk) askedByNode.push(name);
  if (name === 'down.signed.com.') return send(encode(name, type, servfail(), id));
  const local = (answer) => send(encode(name, type, { answer }, id));
  if (name === '3.0.0.10.in-addr.arpa.') return local([rr(name, 'PTR', 'git.lan.')]);
  if (LOCAL[name]) return local(type === 'A' ? [rr(name, 'A', LOCAL[name])] : []);
  if (name === 'to-docker.signed.com.' && type === 'A') {
    const target = 'host.docker.internal.';
    return local([...world.respond(name, type).answer, rr(target, 'A', LOCAL[target])]);
  }
  return send(world.reply(query, { '*': forged }));
}

async function start() {
  services = await startServices();
  const now = Math.floor(Date.now() / 1000);
  const period = { inception: now - DAY, expiration: now + DAY };
  const zone = (name, more) => ({
    name,
    records: [
      'www A 127.0.0.1',
      'intact A 127.0.0.1',
      'four A 198.18.0.4',
      'both A 198.18.0.4',
      'both AAAA 2001:db8::6',
      '_s._tcp SRV 0 0 1 www.signed.com.',
      '@ CAA 0 issue "ca.example"',
      `@ MX 5 intact.${name}`,
      `_mongodb._tcp.cluster SRV 0 0 ${services.ports.mongo} intact.${name}`,
      'to-docker CNAME host.docker.internal.',
    ],
    ...more,
  });
  const pointers = ['1', '2'].map((last) => `${last}.0.18.198.in-addr PTR www.signed.com.`);
  world = createWorld(
    [
      { name: '.' },
      { name: 'com.' },
      { name: 'arpa.', records: pointers },
      zone('signed.com.'),
      zone('bogus.com.'),
      zone('unsigned.com.', { signed: false }),
    ].map((spec) => ({ ...spec, period })),
  );
  file('root.ds', world.base.anchors);
}
/** Gives each test of a suite the container's resolv.conf and server. */
export function inContainer(test) {
  test.before(start);
  test.before.each(async () => {
    setResolvConf(
      `nameserver ${SYSTEM}\nsearch default.svc.cluster.local svc.cluster.local\noptions ndots:5\n`,
    );
    askedByNode.length = 0;
    await udpServer(serveContainer, { host: SYSTEM, port: 53 });
  });
  test.after.each(closeServers);
  test.after(() => setResolvConf());
}

/** `settled` gives the value of a promise, or the innermost code of its error. */
const PRELUDE = `const codeOf = (error) => (error.cause && codeOf(error.cause)) ?? error.code;
  const settled = (promise) => promise.then((value) => value, (error) => codeOf(error) ?? error.message);
  const print = async (...values) => console.log(JSON.stringify(await Promise.all(values)));`;

/** Runs a module, and gives the lists that it has printed. `errors` are the lines that it is to write to standard error. */
export async function program(
  source,
  { flags = FLAG, env = {}, node = process.execPath, errors = [] } = {},
) {
  const { status, stdout, stderr } = await run(node, [...flags, '--input-type=module'], {
    input: `${PRELUDE}\n${source}`,
    env: { REALMPROOF_ANCHORS: file('root.ds'), NODE_EXTRA_CA_CERTS: undefined, ...env },
    timeout: 30_000,
  });
  assert.is(status, 0, stderr);
  assert.equal(stderr.split('\n').filter(Boolean).length, errors.length, stderr);
  for (const pattern of errors) assert.match(stderr, pattern);
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

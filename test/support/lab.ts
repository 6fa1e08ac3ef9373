// The interop lab: zones signed by BIND's tools and served by NSD, behind Unbound. Everything is on
// loopback. Every zone, the root too, is a stub zone, and Unbound's queries leave from 127.0.0.1.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createResolver } from '../../src/index.js';
import { selfSigned } from './certificate.js';
import { scratch } from './command.js';
import { dualServer } from './servers.js';
import { labels } from './signer.js';
import { parent, within } from './zone.js';

const PACKAGES = {
  'dnssec-keygen': 'bind9-utils',
  'dnssec-signzone': 'bind9-utils',
  'dnssec-dsfromkey': 'bind9-utils',
  'dnssec-revoke': 'bind9-utils',
  'dnssec-verify': 'bind9-utils',
  'ldns-signzone': 'ldnsutils',
  nsd: 'nsd',
  'nsd-control': 'nsd',
  unbound: 'unbound',
  dig: 'bind9-dnsutils',
  delv: 'bind9-dnsutils',
  kdig: 'knot-dnsutils',
  drill: 'ldnsutils',
  tcpdump: 'tcpdump',
  krb5kdc: 'krb5-kdc',
  kdb5_util: 'krb5-kdc',
  'kadmin.local': 'krb5-admin-server',
  kinit: 'krb5-user',
  kvno: 'krb5-user',
  chromium: 'chromium',
  curl: 'curl',
  java: 'default-jdk-headless',
  javac: 'default-jdk-headless',
  klist: 'krb5-user',
  ip: 'iproute2',
  setpriv: 'util-linux',
  cc: 'gcc',
  getdns_query: 'getdns-utils',
};

/** The path of a program, or an error that names its Debian package. */
export function tool(name) {
  const path = [...process.env.PATH.split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (!path) throw new Error(`${name} is missing: install the Debian package ${PACKAGES[name]}`);
  return path;
}

const daemons = [];
process.prependListener('exit', () => daemons.forEach((child) => child.kill()));

/** Starts a server, and waits until `isUp` says so. */
export async function daemon(name, args, isUp, options = {}) {
  const child = spawn(name.startsWith('/') ? name : tool(name), args, {
    stdio: ['ignore', 'ignore', 'pipe'],
    ...options,
  });
  daemons.push(child);
  // They end with this process, and must not keep it alive.
  child.unref();
  child.stderr.unref();
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  for (let tries = 0; !(await isUp(log)); tries++) {
    if (child.exitCode !== null || tries === 300) throw new Error(`${name} did not start: ${log}`);
    await sleep(100);
  }
  return child;
}

const portsGiven = new Set<number>();

/** A port that is free for both UDP and TCP. None is given twice, since its server may be yet to start. */
export async function freePort(): Promise<number> {
  const server = await dualServer(
    () => {},
    () => {},
  );
  server.close();
  server.tcp.close();
  if (portsGiven.has(server.port)) return freePort();
  portsGiven.add(server.port);
  return server.port;
}

const NSEC3_FLAGS = {
  nsec3: ['-3', '-', '-H', '0'],
  salted: ['-3', 'abcd', '-H', '5'],
  optout: ['-3', '-', '-H', '0', '-A'],
  costly: ['-3', '-', '-H', '100'],
};

/** For the zones that are reached as stub zones, and not through referrals. */
const NO_NAME_SERVERS = ['ns.invalid.'];

/** Writes and signs one zone. Returns its file, and its DS record if it is signed. */
function signZone(file, zone, delegations) {
  const {
    name,
    records = [],
    nameServers = NO_NAME_SERVERS,
    signed = true,
    algorithm = 'ECDSAP256SHA256',
    denial,
    period = ['now-86400', 'now+2592000'],
    tamper = (text) => text,
  } = zone;
  const head = [
    `$ORIGIN ${name}`,
    '$TTL 3600',
    '@ SOA ns.invalid. admin.invalid. 1 7200 900 604800 900',
    ...nameServers.map((host) => `@ NS ${host}`),
  ];
  const path = file(`${name}zone`, [...head, ...records, ...delegations, ''].join('\n'));
  if (!signed) return { path };
  const call = (program, ...args) =>
    execFileSync(tool(program), args, { cwd: file(), encoding: 'utf8', stdio: 'pipe' }).trim();
  const newKey = (...flags) =>
    call(
      'dnssec-keygen',
      '-q',
      '-a',
      algorithm,
      ...(algorithm.startsWith('RSA') ? ['-b', '2048'] : []),
      ...flags,
      name,
    );
  const ksk = newKey('-f', 'KSK');
  newKey();
  call(
    'dnssec-signzone',
    '-q',
    '-P',
    '-S',
    '-x',
    '-O',
    'full',
    '-s',
    period[0],
    '-e',
    period[1],
    ...(NSEC3_FLAGS[denial] ?? []),
    '-o',
    name,
    path,
  );
  const ds = call('dnssec-dsfromkey', '-2', `${ksk}.key`);
  return { path: file(`${name}signed`, tamper(readFileSync(`${path}.signed`, 'utf8'))), ds };
}

/** Children first, since a parent holds their DS records. A zone's `ds` changes or drops its own. */
export function signTree(file, zones) {
  const done = [];
  const parentOf = ({ name }) =>
    zones
      .filter((zone) => within(parent(name), zone.name))
      .sort((a, b) => b.name.length - a.name.length)[0];
  for (const zone of zones.toSorted((a, b) => labels(b.name).length - labels(a.name).length)) {
    const delegations = done
      .filter((child) => parentOf(child) === zone)
      .flatMap(({ name, nameServers, ds, publish }) => [
        ...nameServers.map((host) => `${name} NS ${host}`),
        (ds && publish(ds)) ?? '',
      ]);
    done.push({
      name: zone.name,
      nameServers: zone.nameServers ?? NO_NAME_SERVERS,
      publish: zone.ds ?? ((ds) => ds),
      ...signZone(file, zone, delegations),
    });
  }
  return done;
}

async function answers(port, anchors) {
  const resolver = createResolver({ servers: [`127.0.0.1:${port}`], anchors, timeoutMs: 100 });
  return (await resolver.resolve('.', 'SOA')).status === 'secure';
}

/** Puts a server of the lab on port 53 of another address, `delayMs` away. */
export function startRelay(address, port, delayMs) {
  const args = ['--import', 'tsx', 'test/support/relay.ts', address, String(port), String(delayMs)];
  return daemon(process.execPath, args, (log) => log.includes('ready'));
}

/** The settings of every Unbound here: it asks from loopback, and keeps to `directory`. */
export const unboundOnLoopback = (directory) => `outgoing-interface: 127.0.0.1
  do-not-query-localhost: no
  username: ""
  chroot: ""
  pidfile: ""
  directory: "${directory}"
  use-syslog: no`;

/** Gives a function that counts its queries so far, which works if it is `counted`. */
export async function startNsd(file, address, zones, counted, isUp) {
  const nsd = `server:
    ip-address: ${address}
    username: ""
    database: ""
    rrl-size: 1
    rrl-ratelimit: 0
    rrl-whitelist-ratelimit: 0
    pidfile: ""
    xfrdfile: ""
    zonelistfile: "${file('zone.list')}"
    xfrdir: "${file()}"
    remote-control:
    control-enable: ${counted ? 'yes' : 'no'}
    ${counted ? `control-interface: "${file('nsd.sock')}"` : ''}
    ${zones.map(({ name, path }) => `zone:\n name: "${name}"\n zonefile: "${path}"`).join('\n')}\n`;
  await daemon('nsd', ['-d', '-c', file('nsd.conf', nsd)], isUp);

  return (): number => {
    const args = ['-c', file('nsd.conf'), 'stats_noreset'];
    const stats = execFileSync(tool('nsd-control'), args, { encoding: 'utf8' });
    return Number(/^num\.queries=(\d+)/m.exec(stats)[1]);
  };
}

export type Lab = Awaited<ReturnType<typeof startLab>>;

/** `counted` opens NSD's control socket, which `nsdQueries` needs. */
export async function startLab(zones, { counted = false } = {}) {
  const file = scratch();
  const signed = signTree(file, zones);
  const anchors = signed.at(-1).ds;
  const anchorFile = file('root.ds', `${anchors}\n`);
  const tls = selfSigned();
  const nsdPort = await freePort();

  const nsdQueries = await startNsd(file, `127.0.0.1@${nsdPort}`, signed, counted, () =>
    answers(nsdPort, anchors),
  );

  async function unbound(modules) {
    const [port, tlsPort, httpsPort] = [await freePort(), await freePort(), await freePort()];
    const config = `server:
      ${[port, tlsPort, httpsPort].map((number) => `interface: 127.0.0.1@${number}\ninterface: ::1@${number}`).join('\n')}
      tls-port: ${tlsPort}
      https-port: ${httpsPort}
      tls-service-key: "${file('tls.key', tls.key)}"
      tls-service-pem: "${file('tls.pem', tls.cert)}"
      ${unboundOnLoopback(file())}
      incoming-num-tcp: 100
      module-config: "${modules}"
      trust-anchor-file: "${anchorFile}"
      trust-anchor-signaling: no
      qname-minimisation: no
      aggressive-nsec: no
      harden-below-nxdomain: no
      ${signed.map(({ name }) => `stub-zone:\n name: "${name}"\n stub-addr: 127.0.0.1@${nsdPort}`).join('\n')}\n`;
    await daemon('unbound', ['-d', '-c', file(`unbound-${port}.conf`, config)], () =>
      answers(port, anchors),
    );
    return { port, tlsPort, httpsPort, address: `127.0.0.1:${port}` };
  }

  return {
    ...(await unbound('iterator')),
    anchors,
    anchorFile,
    caFile: file('tls.pem'),
    keyFile: file('tls.key'),
    ca: tls.cert,
    file,
    nsdPort,
    nsdQueries,
    startValidating: () => unbound('validator iterator'),
  };
}

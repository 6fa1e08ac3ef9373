// Two MIT KDCs with cross-realm trust, and the clients that get tickets from them.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { run, scratch } from './command.js';
import { unpacked } from './isolation.js';
import { daemon, freePort, tool } from './lab.js';

export const [CLIENT, SERVICE] = ['USERS.LAB', 'HIDDEN.SVC'];
const HOSTS = ['app', 'two', 'many', 'new', 'off.app', 'unlisted'].map(
  (label) => `${label}.example.com`,
);

/** The realm and the name of the service that a token's ticket is for. They stand in the clear. */
function serviceIn(header = '') {
  const token = Buffer.from(header.replace('Negotiate ', ''), 'base64').toString('latin1');
  const [, realm, host] = /([A-Z]+\.[A-Z]+)[^]{10,20}HTTP\x1b.([a-z.]+)/.exec(token) ?? [];
  return host ? `HTTP/${host}@${realm}` : undefined;
}

/** Before the KDCs start, `prepare` may change the folder that stands for their /etc. */
export async function startKerberos(prepare) {
  const [file, etc] = [scratch(), scratch()];
  const ports = { [CLIENT]: await freePort(), [SERVICE]: await freePort() };
  const realms = (settings) =>
    `[realms]\n${Object.entries(ports)
      .map(([realm, port]) => `${realm} = {\n${settings(realm, `127.0.0.1:${port}`)}\n}\n`)
      .join('')}`;
  // Canonicalisation and dns_lookup_realm are as each library has them by default. Debian sets rdns.
  const config = `[libdefaults]\ndefault_realm = ${CLIENT}\ndns_lookup_kdc = false\ndns_uri_lookup = false\nrdns = false\n${realms((_, address) => `kdc = ${address}`)}`;
  const env = { KRB5_CONFIG: file('krb5.conf', config), KRB5CCNAME: `FILE:${file('tickets')}` };
  mkdirSync(etc('krb5kdc'));
  const KRB5_KDC_PROFILE = etc(
    'krb5kdc/kdc.conf',
    `[kdcdefaults]\n[logging]\nkdc = STDERR\n${realms((realm, address) => `kdc_listen = ${address}\nkdc_tcp_listen = ${address}\ndatabase_name = ${file(realm)}\nkey_stash_file = ${file(`${realm}.stash`)}`)}`,
  );
  const options = {
    env: { ...process.env, KRB5_CONFIG: etc('krb5.conf', config), KRB5_KDC_PROFILE },
  };
  await prepare?.(etc());

  const principals = {
    [CLIENT]: ['-pw alice-password alice'],
    [SERVICE]: HOSTS.map((host) => `-randkey HTTP/${host}`),
  };
  for (const realm of [CLIENT, SERVICE]) {
    const call = (program, ...args) =>
      execFileSync(tool(program), ['-r', realm, ...args], { ...options, stdio: 'pipe' });
    call('kdb5_util', 'create', '-s', '-P', 'master-password');
    for (const principal of [
      ...principals[realm],
      `-pw trust-password krbtgt/${SERVICE}@${CLIENT}`,
    ])
      call('kadmin.local', '-q', `addprinc ${principal}`);
    await daemon(
      'krb5kdc',
      ['-n', '-r', realm],
      (log) => log.includes('commencing operation'),
      options,
    );
  }

  const web = createServer((request, response) => {
    const { authorization } = request.headers;
    response
      .writeHead(
        authorization ? 200 : 401,
        authorization ? {} : { 'www-authenticate': 'Negotiate' },
      )
      .end(authorization);
  });
  await once(web.listen(0, '127.0.0.1').unref(), 'listening');
  execFileSync(tool('javac'), ['-d', file(), 'test/support/Ticket.java']);
  const heimdal = unpacked('usr/bin/kgetcred');
  const cached = async () =>
    (await run(tool('klist'), [], { env })).stdout.match(/HTTP\/\S+@\S+/g)?.at(-1);

  /** For each client, its command for a host, and the service that it then has a ticket for. */
  const clients = {
    kvno: [(host) => [tool('kvno'), '-S', 'HTTP', host], cached],
    curl: [
      (host) => [
        tool('curl'),
        '-s',
        '--noproxy',
        '*',
        '--negotiate',
        '-u',
        ':',
        `http://${host}:${web.address().port}/`,
      ],
      serviceIn,
    ],
    Heimdal: [
      (host) => [
        'env',
        `LD_LIBRARY_PATH=${heimdal.env.LD_LIBRARY_PATH}`,
        heimdal.program,
        '-H',
        'HTTP',
        host,
      ],
      cached,
    ],
    Java: [(host) => [tool('java'), '-cp', file(), 'Ticket', host], serviceIn],
  };

  /** Signs in afresh, and runs a client after the words of `wrapper`. */
  async function ticket(client, host, wrapper = [], moreEnv = {}) {
    const signedIn = await run(tool('kinit'), ['alice'], { env, input: 'alice-password\n' });
    if (signedIn.status !== 0) throw new Error(signedIn.stderr);
    const [command, read] = clients[client];
    const [program, ...args] = [...wrapper, ...command(host)];
    const result = await run(program, args, { env: { ...env, ...moreEnv } });
    return { ...result, service: await read(result.stdout) };
  }

  return { env, file, etc: etc(), ticket };
}

// MIT KDCs with cross-realm trust, and the clients that get tickets from them.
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

/**
 * Starts alice's realm, and one for each list of principals in `services`. Their keys are in `keytab`.
 * Before the KDCs start, `prepare` may change the folder that stands for their /etc.
 */
export async function startRealms(services, prepare?) {
  const [file, etc] = [scratch(), scratch()];
  const ports = {};
  for (const realm of [CLIENT, ...Object.keys(services)]) ports[realm] = await freePort();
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

  const keytab = file('keytab');
  const trust = (realm) => `addprinc -pw trust-password krbtgt/${realm}@${CLIENT}`;
  for (const realm of Object.keys(ports)) {
    const requests =
      realm === CLIENT
        ? ['addprinc -pw alice-password alice', ...Object.keys(services).map(trust)]
        : [
            trust(realm),
            ...services[realm].flatMap((name) => [
              `addprinc -randkey ${name}`,
              `ktadd -k ${keytab} ${name}`,
            ]),
          ];
    const call = (program, args, input = '') =>
      execFileSync(tool(program), ['-r', realm, ...args], { ...options, input, stdio: 'pipe' });
    call('kdb5_util', ['create', '-s', '-P', 'master-password']);
    call('kadmin.local', [], requests.join('\n'));
    await daemon(
      'krb5kdc',
      ['-n', '-r', realm],
      (log) => log.includes('commencing operation'),
      options,
    );
  }

  /** Throws all tickets away, and gets alice's first one. */
  async function signIn() {
    const { status, stderr } = await run(tool('kinit'), ['alice'], {
      env,
      input: 'alice-password\n',
    });
    if (status !== 0) throw new Error(stderr);
  }

  /** The principals of the service tickets that alice has. */
  async function tickets() {
    const { stdout } = await run(tool('klist'), [], { env });
    return [...new Set(stdout.match(/(?<= )(?!krbtgt)\w+\/\S+@\S+/g))];
  }

  return { env, file, etc: etc(), keytab, signIn, tickets };
}

/** Two realms, a web server, and the clients that get tickets for it. */
export async function startKerberos(prepare) {
  const services = { [SERVICE]: HOSTS.map((host) => `HTTP/${host}`) };
  const { env, file, etc, signIn, tickets } = await startRealms(services, prepare);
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
  const cached = async () => (await tickets()).at(-1);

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
    await signIn();
    const [command, read] = clients[client];
    const [program, ...args] = [...wrapper, ...command(host)];
    const result = await run(program, args, { env: { ...env, ...moreEnv } });
    return { ...result, service: await read(result.stdout) };
  }

  return { env, file, etc, ticket };
}

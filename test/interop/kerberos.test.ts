// A real service ticket, from two MIT KDCs with cross-realm trust.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { realmproof, run, scratch } from '../support/command.js';
import { daemon, freePort, tool } from '../support/lab.js';
import { sharedLab } from '../support/lab-zones.js';
import { askOverTcp, closeServers, udpServer } from '../support/servers.js';

const HOST = 'app.example.com';
/** Nothing in the host's name hints at the service's realm. */
const [CLIENT, SERVICE] = ['USERS.LAB', 'HIDDEN.SVC'];
const file = scratch();
const env = {
  KRB5_CONFIG: file('krb5.conf'),
  KRB5_KDC_PROFILE: file('kdc.conf'),
  KRB5CCNAME: `FILE:${file('tickets')}`,
};
const options = { env: { ...process.env, ...env } };
const kinit = () => run(tool('kinit'), ['alice'], { env, input: 'alice-password\n' });

async function startKdcs() {
  const ports = { [CLIENT]: await freePort(), [SERVICE]: await freePort() };
  const realms = (settings) =>
    `[realms]\n${Object.entries(ports)
      .map(([realm, port]) => `${realm} = {\n${settings(realm, `127.0.0.1:${port}`)}\n}\n`)
      .join('')}`;
  // With these settings MIT asks no DNS server anything.
  const noDns =
    'dns_lookup_kdc = false\ndns_lookup_realm = false\ndns_uri_lookup = false\ndns_canonicalize_hostname = false\nrdns = false';
  file(
    'krb5.conf',
    `[libdefaults]\ndefault_realm = ${CLIENT}\n${noDns}\n${realms((_, address) => `kdc = ${address}`)}`,
  );
  file(
    'kdc.conf',
    `[logging]\nkdc = STDERR\n${realms((realm, address) => `kdc_listen = ${address}\nkdc_tcp_listen = ${address}\ndatabase_name = ${file(realm)}\nkey_stash_file = ${file(`${realm}.stash`)}`)}`,
  );

  const principals = { [CLIENT]: '-pw alice-password alice', [SERVICE]: `-randkey HTTP/${HOST}` };
  for (const realm of [CLIENT, SERVICE]) {
    const call = (program, ...args) =>
      execFileSync(tool(program), ['-r', realm, ...args], { ...options, stdio: 'pipe' });
    call('kdb5_util', 'create', '-s', '-P', 'master-password');
    for (const principal of [principals[realm], `-pw trust-password krbtgt/${SERVICE}@${CLIENT}`])
      call('kadmin.local', '-q', `addprinc ${principal}`);
    await daemon(
      'krb5kdc',
      ['-n', '-r', realm],
      (log) => log.includes('commencing operation'),
      options,
    );
  }
}

let started;
test.after(closeServers);

async function signIn() {
  await (started ??= startKdcs());
  assert.is((await kinit()).status, 0);
  return sharedLab();
}

const underExec = (lab, server, ...command) =>
  realmproof(
    [
      'exec',
      HOST,
      '--service',
      'HTTP',
      '--server',
      server,
      '--anchors',
      lab.anchorFile,
      '--',
      ...command,
    ],
    { env },
  );

test('kvno alone cannot find the service', async () => {
  await signIn();
  const { status, stderr } = await run(tool('kvno'), ['-S', 'HTTP', HOST], { env });
  assert.is.not(status, 0);
  assert.match(stderr, 'not found in Kerberos database');
});

test('under realmproof exec it gets its ticket', async () => {
  const lab = await signIn();
  assert.equal(await underExec(lab, lab.address, tool('kvno'), '-S', 'HTTP', HOST), {
    stdout: `HTTP/${HOST}@${SERVICE}: kvno = 1\n`,
    stderr: '',
    status: 0,
  });
});

test('with the file from realmproof krb5-conf it gets its ticket', async () => {
  const lab = await signIn();
  await realmproof([
    'krb5-conf',
    HOST,
    '--output',
    file('realms.conf'),
    '--server',
    lab.address,
    '--anchors',
    lab.anchorFile,
  ]);
  const { status } = await run(tool('kvno'), ['-S', 'HTTP', HOST], {
    env: { ...env, KRB5_CONFIG: `${file('realms.conf')}:${env.KRB5_CONFIG}` },
  });
  assert.is(status, 0);
});

test('when the record is forged, it is never run', async () => {
  const lab = await signIn();
  const forger = await udpServer(async (query, send) => {
    const genuine = await askOverTcp(lab.port, query);
    send(Buffer.from(genuine.toString('latin1').replace('hidden.svc', 'forged.svc'), 'latin1'));
  });
  const { status, stdout } = await underExec(
    lab,
    forger.address,
    'sh',
    '-c',
    'touch "$1"; "$2" -S HTTP "$3"',
    'sh',
    file('ran'),
    tool('kvno'),
    HOST,
  );
  assert.equal([status, stdout, existsSync(file('ran'))], [5, '', false]);
});

test.run();

// exec with real ssh, git, curl, ldapsearch and smbclient, and `realmproof/gssapi` with a real library.
// The network's resolver offers a false unsigned TXT and PTR record, and a KDC serves the false realm.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inferredHosts, namedHosts } from '../../src/cli/clients/hosts.js';
import { clientCommand, infers, principals } from '../support/clients.js';
import { CLI, run, scratch } from '../support/command.js';
import { LAB, setResolvConf, unpacked } from '../support/isolation.js';
import { SERVICE, startRealms } from '../support/kdc.js';
import { daemon, startLab, tool } from '../support/lab.js';

const FALSE = 'FALSE.SVC';
/** The realm that a library guesses from the hosts' domain. */
const GUESSED = 'EXAMPLE.COM';
const [RESOLVER, ADDRESS] = ['127.0.0.40', '127.0.0.41'];
const LABELS = ['app', 'jump', 'other', 'web1', 'web2', 'web3'];
const HOSTS = LABELS.map((label) => `${label}.example.com`);
const [APP, JUMP, OTHER] = HOSTS;
const ZONE = [
  // The domain of alice's login name is in another realm, and so is the service imap on each host.
  '@ TXT "v=krb1; realm=away.svc"',
  ...LABELS.flatMap((label) => [
    `${label} A ${ADDRESS}`,
    `${label} TXT "v=krb1; realm=away.svc; service=imap"`,
    `${label} TXT "v=krb1; realm=hidden.svc; service=host; service=ldap; service=cifs; service=HTTP"`,
  ]),
  'portal CNAME app',
  `off A ${ADDRESS}`,
  'off TXT "v=krb1"',
];
const file = scratch();
const servers = [];
let lab;
let site;
let env;

const listens = (port, host = ADDRESS) =>
  new Promise((done) => {
    const socket = connect(port, host).on('error', () => done(false));
    socket.on('connect', () => done(socket.destroy()));
  });

/** Starts a server from .lab, with a passwd file that has the users which it needs. */
async function serve(path, args, port, host = ADDRESS) {
  const users = ['sshd:*:65533:65534::/:/bin/false', 'alice:*:65532:65534::/:/bin/sh', ''];
  const passwd = file(`passwd${port}`, readFileSync('/etc/passwd', 'utf8') + users.join('\n'));
  const script = `mount --bind ${passwd} /etc/passwd && exec "$@"`;
  const words = ['--mount', 'sh', '-c', script, 'sh', unpacked(path).program, ...args];
  const options = { env: { ...env, KRB5_KTNAME: site.keytab } };
  servers.push(await daemon('unshare', words, () => listens(port, host), options));
}

function startResolver() {
  const falseRecords = [
    ...HOSTS.map((host) => `--txt-record=_kerberos.${host},${FALSE}`),
    `--ptr-record=${ADDRESS.split('.').reverse().join('.')}.in-addr.arpa,${OTHER}`,
  ];
  const flags = `-k -C /dev/null --no-resolv --no-hosts --server=127.0.0.1#${lab.port} --listen-address=${RESOLVER} --bind-interfaces --pid-file=`;
  return serve('usr/sbin/dnsmasq', [...flags.split(' '), ...falseRecords], 53, RESOLVER);
}

function startSshd() {
  mkdirSync('/run/sshd', { recursive: true });
  const keygen = unpacked('usr/bin/ssh-keygen').program;
  execFileSync(keygen, ['-q', '-t', 'ed25519', '-N', '', '-f', file('host-key')], { env });
  const config = `ListenAddress ${ADDRESS}
    HostKey ${file('host-key')}
    PidFile none
    Subsystem sftp internal-sftp
    AuthenticationMethods gssapi-with-mic
    GSSAPIAuthentication yes
    GSSAPIStrictAcceptorCheck no\n`;
  return serve('usr/sbin/sshd', ['-D', '-e', '-f', file('sshd_config', config)], 22);
}

function startSlapd() {
  const config = file('slapd.conf', `sasl-host ${APP}\n`);
  return serve('usr/sbin/slapd', ['-d', '0', '-f', config, '-h', `ldap://${ADDRESS}`], 389);
}

function startSmbd() {
  mkdirSync('/run/samba/share', { recursive: true });
  const folders = [
    'private dir',
    'lock directory',
    'state directory',
    'cache directory',
    'pid directory',
    'ncalrpc dir',
  ];
  const config = `[global]
    ${folders.map((name) => `${name} = /run/samba`).join('\n')}
    interfaces = ${ADDRESS}/8
    bind interfaces only = yes
    smb ports = 445
    load printers = no
    realm = USERS.LAB
    kerberos method = dedicated keytab
    dedicated keytab file = ${site.keytab}
    [share]
    path = /run/samba/share\n`;
  const args = ['-F', '-l', '/run/samba', '-s', file('smb.conf', config)];
  return serve('usr/sbin/smbd', args, 445);
}

const SSH_CONFIG = `Host short
    HostName ${APP}
  Host far
    HostName ${APP}
    ProxyJump gate
  Host piped
    HostName ${APP}
    ProxyCommand ssh -F ${file('ssh_config')} -W %h:%p gate
  Host gate
    HostName ${JUMP}
  Host inner
    HostName inner.example
    ProxyJump gate
  Host keys
    HostName keys.unsigned.example
    GSSAPIAuthentication no
  Host loop
    ProxyJump loop2
  Host loop2
    ProxyJump loop
  Host *
    User alice
    BatchMode yes
    GSSAPIAuthentication yes
    StrictHostKeyChecking no
    UserKnownHostsFile /dev/null
    LogLevel ERROR\n`;
const F = `-F ${file('ssh_config', SSH_CONFIG)}`;

test.before(async () => {
  lab = await startLab([{ name: '.' }, { name: 'com.' }, { name: 'example.com.', records: ZONE }]);
  const services = ['host', 'ldap', 'cifs', 'HTTP'].flatMap((service) =>
    HOSTS.map((host) => `${service}/${host}`),
  );
  site = await startRealms(
    { [SERVICE]: services, [FALSE]: services, [GUESSED]: ['HTTP/off.example.com'] },
    (etc) => {
      // An smbd with no domain controller refuses a ticket that has MIT's PAC.
      const path = `${etc}/krb5kdc/kdc.conf`;
      writeFileSync(
        path,
        readFileSync(path, 'utf8').replaceAll('kdc_listen', 'disable_pac = true\n$&'),
      );
    },
  );
  const believing = readFileSync(site.env.KRB5_CONFIG, 'utf8').replace(
    'rdns = false',
    '$&\ndns_lookup_realm = true',
  );
  const libraries = unpacked('usr/bin/ssh').env.LD_LIBRARY_PATH.split(':');
  const below = (name) => libraries.map((folder) => `${folder}/${name}`);
  env = {
    ...site.env,
    KRB5_CONFIG: file('krb5.conf', believing),
    KRB5RCACHEDIR: file(),
    PATH: `${LAB}/usr/bin:${process.env.PATH}`,
    LD_LIBRARY_PATH: [...libraries, ...below('samba')].join(':'),
    SASL_PATH: below('sasl2').join(':'),
    HOME: file(),
    GIT_CONFIG_NOSYSTEM: '1',
  };
  await startResolver();
  setResolvConf(`nameserver ${RESOLVER}\n`);
  await Promise.all([startSshd(), startSlapd(), startSmbd()]);
});
test.after(() => {
  setResolvConf();
  for (const server of servers) server.kill();
});

/** Signs in afresh, runs the words, and adds the tickets that they got to the result. */
async function withTickets([program, ...args], options = {}) {
  await site.signIn();
  const result = await run(program, args, { env, ...options });
  return { ...result, tickets: (await site.tickets()).sort() };
}
const alone = (line) => withTickets(line.split(' '));
const exec = (line) =>
  withTickets([process.execPath, CLI, 'exec', '--anchors', lab.anchorFile, ...line.split(' ')]);

function hasTickets({ tickets, stdout, stderr }, realm, ...names) {
  assert.equal(
    tickets,
    names.map((name) => `${name}@${realm}`),
    `${tickets} ${stdout}${stderr}`,
  );
}

test('ssh gets tickets in the proven realm for its real host and its jump host', async () => {
  hasTickets(await alone(`ssh ${F} short true`), FALSE, `host/${APP}`);
  for (const [words, ...hosts] of [
    ['short', APP],
    [`-l alice -J alice@${JUMP} ${APP}`, APP, JUMP],
    ['far', APP, JUMP],
    ['piped', APP, JUMP],
  ]) {
    const result = await exec(`-- ssh ${F} ${words} echo jo@nowhere.test`);
    hasTickets(result, SERVICE, ...hosts.map((host) => `host/${host}`));
    assert.equal([result.stdout, result.status], ['jo@nowhere.test\n', 0], result.stderr);
  }
  hasTickets(await exec(`${APP} -- ssh ${F} short true`), SERVICE, `host/${APP}`);
});

test('scp and git get tickets in the proven realm', async () => {
  const served = scratch();
  execFileSync(tool('git'), ['init', '-q', '--bare', served('r.git')], { env });
  execFileSync('chown', ['-R', '65532', served()]);
  file('.gitconfig', `[core]\nsshCommand = ssh ${F}\n`);
  for (const line of [
    `scp ${F} ${file('logo@2x.png', 'logo')} far:${served('copy')}`,
    `git clone far:${served('r.git')} ${file('clone')}`,
  ]) {
    const result = await exec(`-- ${line}`);
    hasTickets(result, SERVICE, `host/${APP}`, `host/${JUMP}`);
    assert.is(result.status, 0, result.stderr);
  }
  assert.is(readFileSync(served('copy'), 'utf8'), 'logo');
});

test('ldapsearch gets a ticket for its own host in the proven realm', async () => {
  const search = `ldapsearch -Y GSSAPI -H ldap://${APP} -s base -LLL`;
  hasTickets(await alone(search), FALSE, `ldap/${OTHER}`);
  for (const before of ['', `${APP} `]) {
    const result = await exec(`${before}-- ${search}`);
    hasTickets(result, SERVICE, `ldap/${APP}`);
    assert.match(result.stderr, 'SASL username: alice');
    assert.match(result.stdout, /^dn:/);
  }
});

test("smbclient gets a ticket for the share's host in the proven realm", async () => {
  const list = `smbclient -s ${file('smb.conf')} --use-kerberos=required --use-krb5-ccache=${env.KRB5CCNAME} -N //${APP}/share -c ls`;
  hasTickets(await alone(list), FALSE, `cifs/${APP}`);
  const result = await exec(`-- ${list} -U alice@users.lab`);
  hasTickets(result, SERVICE, `cifs/${APP}`);
  assert.match(result.stdout, 'blocks available');
});

test('MIT believes the false TXT for a host that is missed, unless the hosts were inferred', async () => {
  const kvno = `kvno -S HTTP ${OTHER}`;
  hasTickets(await exec(`https://${APP} -- ${kvno}`), FALSE, `HTTP/${OTHER}`);
  hasTickets(await exec(`-- env -u https://${APP} ${kvno}`), SERVICE);
  // An empty realm is no better than no entry.
  const empty = file('empty.conf', `[domain_realm]\n${OTHER} = ""\n`);
  hasTickets(
    await alone(`env KRB5_CONFIG=${empty}:${env.KRB5_CONFIG} ${kvno}`),
    FALSE,
    `HTTP/${OTHER}`,
  );
});

test('under --strict, MIT does not guess the realm of a host that is missed', async () => {
  const kvno = 'kvno -S HTTP off.example.com';
  hasTickets(await exec(`${APP} -- ${kvno}`), GUESSED, 'HTTP/off.example.com');
  hasTickets(await exec(`${APP} --strict -- ${kvno}`), GUESSED);
});

test('under --strict, Heimdal does not guess below the top-level domain of a proven host', async () => {
  const { program, env: own } = unpacked('usr/bin/kgetcred');
  const kgetcred = `env LD_LIBRARY_PATH=${own.LD_LIBRARY_PATH} ${program} -H HTTP off.example.com`;
  const plain = { env: { ...env, KRB5_CONFIG: site.env.KRB5_CONFIG } };
  const words = (flags) =>
    [process.execPath, CLI, 'exec', '--anchors', lab.anchorFile, APP, ...flags, '--'].concat(
      kgetcred.split(' '),
    );
  const guessed = async (flags) =>
    (await withTickets(words(flags), plain)).tickets.includes(`HTTP/off.example.com@${GUESSED}`);
  assert.equal([await guessed([]), await guessed(['--strict'])], [true, false]);
});

test('a command that changes its user still reads the snippet', async () => {
  const open = scratch();
  chmodSync(open(), 0o777);
  const own = {
    ...env,
    KRB5_CONFIG: open('krb5.conf', readFileSync(env.KRB5_CONFIG)),
    KRB5CCNAME: `FILE:${open('tickets')}`,
  };
  const script = `echo alice-password | kinit alice >/dev/null; kvno -S HTTP ${APP}`;
  const asNobody = [
    'setpriv',
    '--reuid=65534',
    '--regid=65534',
    '--clear-groups',
    'sh',
    '-c',
    script,
  ];
  const words = [
    process.execPath,
    CLI,
    'exec',
    '--anchors',
    lab.anchorFile,
    APP,
    '--service',
    'HTTP',
    '--',
    ...asNobody,
  ];
  const { stdout, stderr } = await run('sh', ['-c', 'umask 077; exec "$@"', 'sh', ...words], {
    env: own,
  });
  assert.match(stdout + stderr, `HTTP/${APP}@${SERVICE}: kvno`);
});

test('a command in the background keeps its realms, and the strict settings even without the snippet', async () => {
  for (const [before, ...expected] of [[':', `HTTP/${APP}`], ['rm "${KRB5_CONFIG%%:*}"']]) {
    const script = `(while kill -0 $PPID 2>/dev/null; do sleep 0.1; done; ${before}; kvno -S HTTP ${APP}; kvno -S HTTP ${OTHER}) &`;
    const words = ['exec', '--anchors', lab.anchorFile, '--', 'sh', '-c', script, `https://${APP}`];
    hasTickets(await withTickets([process.execPath, CLI, ...words]), SERVICE, ...expected);
  }
});

test('nothing runs where ssh would follow an unsigned CNAME record', async () => {
  const following = '-o CanonicalizeHostname=yes -o CanonicalizePermittedCNAMEs=*:*';
  const { status, stderr, tickets } = await exec(
    `-- ssh ${F} ${following} portal.example.com true`,
  );
  assert.equal([status, tickets], [2, []]);
  assert.match(stderr, 'CanonicalizePermittedCNAMEs');
});

test('ssh, scp and sftp are asked for their hosts', () => {
  const [app, jump] = [`host/${APP}`, `host/${JUMP}`];
  infers(
    [
      [`ssh ${F} -l jo@corp.example a.example curl https://b.example`, 'host/a.example'],
      [
        `ssh short ${F} -J jo@corp.example@gate:22,ssh://b.example`,
        `${app} host/b.example ${jump}`,
      ],
      [`ssh ${F} -J inner short grep -F x`, `${app} host/inner.example ${jump}`],
      [`ssh ${F} -J gate 192.0.2.1`, jump],
      [`ssh ${F} -o GSSAPIServerIdentity=a.example short`, 'host/a.example'],
      [`ssh ${F} -o 'ProxyCommand=nc %h %p' short`, app],
      [`ssh ${F} -o 'ProxyCommand=ssh $GATE nc %h %p' short`, [app, /failed when it was asked/]],
      [`ssh ${F} -o 'ProxyCommand=ssh ${F} -W %h:%p gate 2>/dev/null' short`, `${app} ${jump}`],
      [`ssh ${F} -o 'ProxyCommand=ssh ${F} -W %h:%p gate 2> /dev/null' short`, `${app} ${jump}`],
      [`ssh ${F} -J keys short`, app],
      [`ssh ${F} -J gate,keys short`, `${app} ${jump}`],
      [`ssh ${F} keys`, 'host/keys.unsigned.example'],
      [`ssh ${F} -o CanonicalizePermittedCNAMEs=*:* short`, app],
      [`ssh ${F} -o GSSAPITrustDns=yes short`, /GSSAPITrustDns/],
      [`ssh ${F} loop`, ['host/loop host/loop2', /more than 16 jump hosts/]],
      [`ssh ${F} ::1`, ['', /names none/]],
      [`ssh -F ${file('absent')} short`, ['', /failed when it was asked/]],
      [`scp ${F} -P 22 logo@2x.png ./a:b far:g`, `${app} ${jump}`],
      [`scp ${F} -J gate scp://jo@a.example:22/f jo@[::1]:f`, `host/a.example ${jump}`],
      [`scp ${F} f g`, ['', /names none/]],
      [`sftp ${F} -b jo@corp.example short`, app],
      [`sftp ${F} jo@far:dir`, `${app} ${jump}`],
    ],
    env,
  );
  const trusting = clientCommand(`ssh ${F} -o GSSAPITrustDns=yes short`, env, true);
  assert.is(principals(inferredHosts(trusting, assert.unreachable)), app);
});

test('git is asked for the URLs of its remotes', () => {
  const git = `git -C ${file('repository')}`;
  execFileSync(tool('git'), ['init', '-q', '-b', 'main', file('repository')], { env });
  file(
    'repository/.git/config',
    `[core]\nsshCommand = ssh ${F}
    [remote "origin"]\nurl = https://a.example/r\npushurl = short:r
    [remote "second"]\nurl = ssh://git@gate:22/r
    [url "https://b.example/"]\ninsteadOf = b:
    [url "far:"]\npushInsteadOf = https://c.example/\n`,
  );
  const [app, jump] = [`host/${APP}`, `host/${JUMP}`];
  infers(
    [
      [
        'git clone -b jo@corp.example --depth 1 short:r.git logo@2x.png',
        app,
        { GIT_SSH_COMMAND: `ssh ${F}` },
      ],
      [`git clone -c 'core.sshCommand=ssh ${F}' git@short:r.git`, app],
      ['git -c url.https://a.example/.insteadOf=a: clone a:r', 'HTTP/a.example'],
      [`${git} clone b:r`, 'host/b'],
      [`${git} fetch`, 'HTTP/a.example'],
      [`${git} pull -s ours second main:main`, jump],
      [`${git} fetch --all`, `HTTP/a.example ${jump}`],
      [`${git} remote update`, `HTTP/a.example ${jump}`],
      [`${git} remote update origin`, 'HTTP/a.example'],
      [`${git} remote show origin`, 'HTTP/a.example'],
      [`${git} remote set-url origin https://z.example/r`, 'HTTP/z.example'],
      [`${git} remote remove origin`, ['', /names none/]],
      [`${git} push --recurse-submodules check origin`, app],
      [`${git} ls-remote b:r`, 'HTTP/b.example'],
      [`${git} push`, app],
      [`${git} -c remote.pushDefault=second push`, jump],
      [`${git} push https://c.example/r`, `${app} ${jump}`],
      [`${git} submodule add git@short:r`, app],
      [`${git} submodule update`, ['', /names none/]],
      [`${git} fetch ./a:b`, ['', /names none/]],
      [`${git} fetch ext::helper`, ['', /remote helper/]],
      [`${git} push`, ['', /no plain ssh/], { GIT_SSH_COMMAND: 'plink' }],
    ],
    env,
  );
  const named = namedHosts([{ name: APP, place: '' }], clientCommand(`${git} push`, env));
  assert.is(principals(named), app);
});

test("curl's hosts are those of its URLs, and not of its options' values", () => {
  infers(
    [
      [
        'curl --negotiate -u : -e https://b.example -o logo@2x.png https://a.example/x',
        'HTTP/a.example',
      ],
      [
        'curl -su jo@mail.example:pw --url a.example:8080 --referer http://b.example',
        'HTTP/a.example',
      ],
      [
        'curl --head a.example ftp.example imaps://b.example',
        'HTTP/a.example ftp/ftp.example imap/b.example',
      ],
      ['curl --service-name web http://b.example\\@a.example', 'web/a.example'],
      ['curl -x p.example:3128 a.example', 'HTTP/a.example'],
      ['curl --proxy-negotiate -x p.example:3128 a.example', 'HTTP/a.example HTTP/p.example'],
      [
        'curl --proxy-negotiate https://a.example',
        'HTTP/a.example HTTP/p.example',
        { HTTPS_PROXY: 'http://p.example' },
      ],
      ['curl https://{a,b}.example/ c.example', ['HTTP/c.example', /no host name/]],
      [
        'curl --service-name web a.example --next b.example -: --service-name x c.example',
        'web/a.example HTTP/b.example x/c.example',
      ],
      ['curl -K urls', ['', /names none/]],
    ],
    env,
  );
});

/** A project that has installed both packages. */
function project() {
  const folder = scratch();
  mkdirSync(folder('node_modules'));
  symlinkSync(resolve('.'), folder('node_modules/realmproof'));
  symlinkSync(unpacked('node/node_modules/kerberos').program, folder('node_modules/kerberos'));
  folder('package.json', '{"type": "module"}');
  return folder;
}

/**
 * Each client stays open, and with it the library's copy of the files. The snippet always gets the same
 * modification time, as two changes within one tick of the file system's clock do.
 */
const SERVER = `import { readFileSync, utimesSync } from 'node:fs';
  import kerberos from 'kerberos';
  import { createResolver } from 'realmproof';
  import { useRealm } from 'realmproof/gssapi';
  const resolver = createResolver({ anchors: readFileSync(process.argv[2]) });
  globalThis.clients = [];
  async function call(label) {
    const { target } = await useRealm(resolver, label + '.example.com', { service: 'HTTP' });
    utimesSync(process.env.KRB5_CONFIG.split(':')[0], 1e9, 1e9);
    const client = await kerberos.initializeClient(target);
    clients.push(client);
    await client.step('');
  }
  await Promise.all(['web1', 'web2', 'web3'].map(call));
  for (const label of ['portal', 'jump', 'other']) await call(label);`;

test('a running MIT library sees each host that useRealm adds, at once or in turn', async () => {
  const result = await withTickets([
    process.execPath,
    project()('server.js', SERVER),
    lab.anchorFile,
  ]);
  hasTickets(result, SERVICE, ...HOSTS.map((host) => `HTTP/${host}`));
});

test('the example gets a token for an alias', async () => {
  const example = project()('example.js');
  cpSync('examples/kerberos.js', example);
  const result = await withTickets([
    process.execPath,
    example,
    'portal.example.com',
    RESOLVER,
    lab.anchorFile,
  ]);
  hasTickets(result, SERVICE, `HTTP/${APP}`);
  assert.match(result.stdout, /^Authorization: Negotiate YI/);
});

test.run();

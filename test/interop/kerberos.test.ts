// Real service tickets, with real clients.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, realmproof, run, scratch } from '../support/command.js';
import { setResolvConf } from '../support/isolation.js';
import { SERVICE, startKerberos } from '../support/kdc.js';
import { startRelay } from '../support/lab.js';
import { sharedLab } from '../support/lab-zones.js';
import { askOverTcp, closeServers, udpServer } from '../support/servers.js';

const CLIENTS = ['kvno', 'curl', 'Heimdal', 'Java'];
const [APP, PORTAL, TWO] = ['app', 'portal', 'two'].map((label) => `${label}.example.com`);
const principal = (host) => `HTTP/${host}@${SERVICE}`;
let lab;
let site;

test.before(async () => {
  lab = await sharedLab();
  site = await startKerberos();
  await startRelay('127.0.0.3', lab.port, 0);
  setResolvConf('nameserver 127.0.0.3\n');
});
test.after(() => (closeServers(), setResolvConf()));

const exec = (...args) => [
  process.execPath,
  CLI,
  'exec',
  '--anchors',
  lab.anchorFile,
  ...args,
  '--',
];

async function gets(expected, client, ...rest) {
  const { service, stderr } = await site.ticket(client, ...rest);
  assert.is(service, expected && principal(expected), `${client}: ${service} ${stderr}`);
  return stderr;
}

/** The environment in which every client reads a kept snippet first. */
async function kept(...args) {
  const path = site.file('realms.conf');
  await realmproof(['krb5-conf', '--anchors', lab.anchorFile, '--output', path, ...args]);
  const both = site.file('java.conf', `include ${path}\ninclude ${site.env.KRB5_CONFIG}\n`);
  return {
    KRB5_CONFIG: `${path}:${site.env.KRB5_CONFIG}`,
    JAVA_TOOL_OPTIONS: `-Djava.security.krb5.conf=${both}`,
  };
}
const ownJava = () => ({
  JAVA_TOOL_OPTIONS: `-Xss2m -Djava.security.krb5.conf=${site.env.KRB5_CONFIG}`,
});

for (const client of CLIENTS) {
  test(`${client} gets a ticket for a plain host under exec, and none without`, async () => {
    await gets(undefined, client, APP, [], ownJava());
    await gets(APP, client, APP, exec(APP, '--service', 'HTTP'));
  });

  test(`${client} gets a ticket for an alias with --canonicalize, and is told so without`, async () => {
    assert.match(
      await gets(undefined, client, PORTAL, exec(PORTAL)),
      /alias of app\.example\.com.*--canonicalize/,
    );
    // Java's library follows no alias. Its programs do, and then ask for the canonical host.
    await gets(APP, client, client === 'Java' ? APP : PORTAL, exec(PORTAL, '--canonicalize'));
  });

  test(`${client} gets a ticket for a host with two realms with --prefer`, async () => {
    assert.match(await gets(undefined, client, TWO, exec(TWO)), '--prefer');
    await gets(TWO, client, TWO, exec(TWO, '--prefer', 'NOT.PROVEN', '--prefer', SERVICE));
  });

  test(`${client} reads a kept snippet that has 62 realms for a host, and a host with none`, async () => {
    const env = await kept(APP, 'many.example.com', `off.${APP}`);
    await gets('many.example.com', client, 'many.example.com', [], env);
    await gets(undefined, client, `off.${APP}`, [], env);
    // Heimdal alone does not take an entry to be for the names below it.
    await gets(
      client === 'Heimdal' ? undefined : `off.${APP}`,
      client,
      `off.${APP}`,
      [],
      await kept(APP),
    );
  });
}

test('every client tolerates the strict snippet', async () => {
  for (const client of CLIENTS) await gets(APP, client, APP, exec(APP, '--strict'));
});

test("without KRB5_CONFIG, Heimdal still reads the user's own file", async () => {
  const home = scratch();
  mkdirSync(home('.krb5'));
  home('.krb5/config', readFileSync(site.env.KRB5_CONFIG));
  await gets(APP, 'Heimdal', APP, exec(APP), { HOME: home(), KRB5_CONFIG: undefined });
});

test("the hosts come from the command's URL", async () => {
  assert.is(await gets(APP, 'curl', APP, exec()), '');
});

test("Java keeps the user's options and configuration, wherever the files lie", async () => {
  const TMPDIR = site.file("it's here");
  mkdirSync(TMPDIR);
  const stderr = await gets(APP, 'Java', APP, exec(APP), {
    ...ownJava(),
    TMPDIR,
    KRB5_CONFIG: site.file('absent'),
  });
  assert.match(stderr, '-Xss2m');
  await gets(APP, 'Java', APP, exec(APP), {
    KRB5_CONFIG: `${site.file('absent')}:${site.env.KRB5_CONFIG}`,
  });
});

test('Heimdal takes the realm of a host that is not listed from DNS, unless --strict is given', async () => {
  await gets('unlisted.example.com', 'Heimdal', 'unlisted.example.com', exec(APP));
  await gets(undefined, 'Heimdal', 'unlisted.example.com', exec(APP, '--strict'));
});

test('when the record is forged, the command is never run', async () => {
  const forger = await udpServer(async (query, send) => {
    const genuine = await askOverTcp(lab.port, query);
    send(Buffer.from(genuine.toString('latin1').replace('hidden.svc', 'forged.svc'), 'latin1'));
  });
  const [program, ...args] = exec(APP, '--server', forger.address);
  const { status } = await run(program, [...args, 'touch', site.file('ran')]);
  assert.equal([status, existsSync(site.file('ran'))], [5, false]);
});

/**
 * Runs scripts of examples/systemd, with /etc and /var/lib standing for folders. No systemd runs here,
 * so `systemctl start` checks the units and runs the service's commands itself.
 */
async function followRecipes(etc, ...scripts) {
  const [bin, recipes] = [scratch(), scratch()];
  const units = `${etc}/systemd/system`;
  const programs = {
    realmproof: `exec "${process.execPath}" "${CLI}" "$@"`,
    systemctl: `[ "$1" = start ] || exit 0
      unit=${units}/$2
      systemd-analyze verify --man=no \${unit%.service}.timer
      for setting in $(sed -n 's/^Environment=//p' $unit); do export $setting; done
      input=$(sed -n 's/^StandardInput=file://p' $unit)
      cat $unit $unit.d/* 2>/dev/null | sed -n 's/^ExecStart\\(Post\\)\\?=//p' |
        while read -r line; do $line < "\${input:-/dev/null}"; done`,
  };
  for (const [name, text] of Object.entries(programs))
    chmodSync(bin(name, `#!/bin/sh -e\n${text}\n`), 0o755);
  for (const name of readdirSync('examples/systemd')) {
    const text = readFileSync(`examples/systemd/${name}`, 'utf8');
    recipes(name, text.replaceAll('/etc/', `${etc}/`).replaceAll('/var/lib/realmproof', bin()));
  }
  mkdirSync(units, { recursive: true });
  // A new state file would start from the IANA root's anchors.
  bin('root.key', readFileSync(lab.anchorFile));
  const follow = async (script) => {
    const { status, stderr } = await run('sh', ['-ec', script], {
      env: { PATH: `${bin()}:${process.env.PATH}` },
    });
    assert.equal([stderr, status], ['', 0]);
  };
  for (const script of ['anchors.sh', ...scripts]) await follow(`sh ${recipes(script)}`);
  assert.match(readFileSync(bin('root.key'), 'utf8'), 'VALID');
  return () => follow('systemctl start realmproof.service');
}

test('the recipe for a whole machine works, and Heimdal drops a file that has includedir', async () => {
  const etc = scratch();
  const KRB5_CONFIG = etc('krb5.conf', readFileSync(site.env.KRB5_CONFIG));
  await followRecipes(etc(), `machine.sh ${APP}`);
  await gets(APP, 'kvno', APP, [], { KRB5_CONFIG });
  await gets(APP, 'Java', APP, [], {
    JAVA_TOOL_OPTIONS: `-Djava.security.krb5.conf=${KRB5_CONFIG}`,
  });
  await gets(undefined, 'Heimdal', APP, [], { KRB5_CONFIG });
  await gets(APP, 'Heimdal', APP, [], {
    KRB5_CONFIG: `${etc('krb5.conf.d/realmproof')}:${site.env.KRB5_CONFIG}`,
  });
});

test('the recipe for a whole site refers clients that have not been changed, after each refresh', async () => {
  let refresh;
  const other = await startKerberos(async (etc) => {
    refresh = await followRecipes(etc, `machine.sh ${APP}`, 'site.sh');
  });
  const java = { JAVA_TOOL_OPTIONS: `-Djava.security.krb5.conf=${other.env.KRB5_CONFIG}` };
  const ticketOf = async (client, host) => (await other.ticket(client, host, [], java)).service;
  for (const client of CLIENTS) assert.is(await ticketOf(client, APP), principal(APP), client);
  assert.is(await ticketOf('kvno', 'new.example.com'), undefined);
  writeFileSync(`${other.etc}/realmproof.hosts`, `${APP}\nnew.example.com\n`);
  await refresh();
  await sleep(1100); // the KDC looks at its files once a second
  assert.is(await ticketOf('kvno', 'new.example.com'), principal('new.example.com'));
});

test.run();

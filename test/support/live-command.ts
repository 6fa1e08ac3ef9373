// The command, pointed at a server on loopback that has the standard world and some more names.
import { existsSync } from 'node:fs';
import { FALLBACK, asJson, responseTo } from './captures.js';
import { CLI, realmproof, run, scratch } from './command.js';
import { inProcess } from './in-process.js';
import { answering, closeServers, udpServer } from './servers.js';
import { servfail, spoil, standardWorld } from './world.js';

export const world = standardWorld([
  'off TXT "v=krb1"',
  'two TXT "v=krb1; realm=a; realm=b"',
  'evil TXT "v=krb1; realm=\\027[2J\\155"',
  'forged TXT "v=krb1; realm=forged"',
  'split TXT "v=krb1; realm=a; service=ldap"',
  'split TXT "v=krb1; realm=b; service=HTTP"',
  'both TXT "v=krb1; realm=a; realm=c; service=ldap"',
  'both TXT "v=krb1; realm=b; realm=c; service=HTTP"',
  'top CNAME example.com.',
  'db TXT "v=krb1; realm=db"',
  '_mongodb._tcp.db SRV 0 0 1 shard.example.com.',
  'lost CNAME host.corp.',
  '_kerberos TXT "EXAMPLE.COM"',
  '_kerberos._udp SRV 0 0 88 www.example.com.',
  '_kerberos.ipa TXT "IPA.TEST"',
  'shop CNAME h1.ipa.example.com.',
]);
export const file = scratch();
export const TRUST = [
  '--anchors',
  file('root.ds', world.base.anchors),
  '--at',
  '2026-06-01T00:00:00Z',
];
/** The responses that give plain.example.com the realm of its apex, and a file of them. */
export const fallback = FALLBACK.map((question) => responseTo(world, question));
export const capture = file('capture.json', asJson(fallback));

export let server;
/** The flags that point a command at the server. */
export let flags;

/** Runs the server for as long as the tests of this uvu suite. */
export function serveDuring(suite) {
  const faults = { 'forged.example.com. TXT': spoil('TXT'), 'down.example.com. TXT': servfail };
  suite.before(async () => {
    server = await udpServer(answering(world, faults));
    flags = ['--server', server.address, ...TRUST];
  });
  suite.after(closeServers);
}

export const live = ([command, ...args], options) =>
  inProcess([command, ...flags, ...args], options);
export const liveProcess = ([command, ...args], options) =>
  realmproof([command, ...flags, ...args], options);

/** A shell script in which `rp` is the command with its flags, and `$RP` the words of an `exec`. */
export const shell = (script, options) =>
  run(
    'bash',
    ['-c', `rp() { "${process.execPath}" "${CLI}" "$@" ${flags.join(' ')}; }\n${script}`],
    {
      env: { RP: [process.execPath, CLI, 'exec', 'www.example.com', ...flags, '--'].join(' ') },
      cwd: file(),
      ...options,
    },
  );

export const hasTerminal = process.platform === 'linux' && existsSync('/usr/bin/script');

/** Runs a shell's line on a pseudo-terminal, and gives all that the terminal was sent. */
export async function onTerminal(line, env = {}) {
  const options = { env: { TERM: 'xterm', ...env } };
  return (await run('script', ['-qec', line, '/dev/null'], options)).stdout;
}

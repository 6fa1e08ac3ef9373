// `check` beside dnssec-verify, on one zone that BIND has signed.
import { execFileSync, spawnSync } from 'node:child_process';
import { CLI, scratch } from '../test/support/command.js';
import { tool } from '../test/support/lab.js';
import { check, note, target, times } from './measure.js';

/** CPU time counts every thread, which the time on the clock would hide. It needs GNU time. */
function costOf(command: string[], expected: RegExp) {
  const { status, stdout, stderr } = spawnSync('time', ['-f', '%e %U %S %M', ...command], {
    encoding: 'utf8',
  });
  check(status === 0 && expected.test(stdout), `time ${command[0]}: ${stdout}${stderr}`);
  const [seconds, user, system, kilobytes] = stderr.trim().split(/\s/).slice(-4).map(Number);
  return { seconds, cpu: user + system, megabytes: (kilobytes * 1024) / 1e6 };
}

export function signedZone() {
  const count = times(100_000);
  const file = scratch();
  const call = (program, ...args) =>
    execFileSync(tool(program), args, { cwd: file(), stdio: 'pipe' });
  const head =
    '$ORIGIN z.\n$TTL 3600\n@ SOA a b 1 1 1 1 1\n@ NS ns.invalid.\n@ TXT "v=krb1; realm=z"\n';
  const hosts = Array.from({ length: count }, (_, i) => `h${i} A 192.0.2.1\n`);
  for (const flags of [['-f', 'KSK'], []])
    call('dnssec-keygen', '-a', 'ECDSAP256SHA256', ...flags, 'z');
  call(
    'dnssec-signzone',
    '-P',
    '-S',
    '-x',
    '-j',
    '864000',
    '-o',
    'z',
    file('zone', head + hosts.join('')),
  );
  const path = file('zone.signed');
  const bind = costOf([tool('dnssec-verify'), '-o', 'z', path], /fully signed/);
  const ours = costOf([process.execPath, CLI, 'check', path], /0 errors, 0 warnings/);
  for (const [name, { seconds, cpu, megabytes }] of Object.entries({
    'dnssec-verify': bind,
    check: ours,
  })) {
    note(`${name} on ${count} names`, seconds, 's');
    note(`${name}, CPU time`, cpu, 's');
    note(`${name}, peak memory`, megabytes, 'MB');
  }
  target('CPU time, realmproof / dnssec-verify', ours.cpu / bind.cpu, 1.3);
  target('peak memory, realmproof / dnssec-verify', ours.megabytes / bind.megabytes, 1.3);
}

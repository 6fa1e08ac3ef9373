// `check` beside dnssec-verify, on one zone that BIND has signed.
import { execFileSync } from 'node:child_process';
import { CLI, scratch } from '../test/support/command.js';
import { tool } from '../test/support/lab.js';
import { note, sideBySide, target, timedProcess, times } from './measure.js';

export async function signedZone() {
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
  const { bind, ours } = await sideBySide(1, {
    bind: () => timedProcess(tool('dnssec-verify'), ['-o', 'z', path], /fully signed/),
    ours: () => timedProcess(process.execPath, [CLI, 'check', path], /0 errors, 0 warnings/),
  });
  note(`dnssec-verify on ${count} names`, bind / 1000, 's');
  note(`check on ${count} names`, ours / 1000, 's');
  target('realmproof / dnssec-verify', ours / bind, 1);
}

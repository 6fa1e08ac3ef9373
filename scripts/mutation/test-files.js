// The tests that a mutation run uses. A mutant that survives costs every test that reaches it, so
// the properties are left out, and so are the tests that only pass through the mutated code.
import { readdirSync } from 'node:fs';

export const BUNDLES = 'mutation-build';

/** How their paths in test/unit start, in the order in which they run. */
const CHOSEN = [
  'validator/',
  'krb1/',
  'anchors/',
  'crypto/',
  'resolver/nsec-',
  'resolver/retries',
  'offline/',
  'kerberos/kerberos-txt',
  'kerberos/find-realm',
  'kerberos/krb5-conf',
  'kerberos/servers',
  'wire/wire',
  'transport/replies',
  'transport/channel',
  'node-dns/hand-over',
  'node-dns/unsigned-names',
];

export function testFiles() {
  const paths = readdirSync('test/unit', { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => path.endsWith('.test.ts') && !path.includes('properties'));
  return CHOSEN.flatMap((start) => paths.filter((path) => path.startsWith(start))).map(
    (path) => `test/unit/${path}`,
  );
}

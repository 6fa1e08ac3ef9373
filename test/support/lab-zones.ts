// The zones of the interop lab: signed in many ways, unsigned, and broken.
import { startLab } from './lab.js';

const hosts = (realm) => [
  `@ TXT "v=krb1; realm=${realm}"`,
  '@ MX 5 Mail.Example.COM.',
  `www TXT "v=krb1; realm=www.${realm}"`,
  'www A 192.0.2.1',
  'www AAAA 2001:db8::1',
  'www HTTPS 1 . alpn=h2,h3 port=8443 ipv4hint=192.0.2.1',
  'www CAA 0 issue "ca.test"',
  'plain A 192.0.2.2',
  'off TXT "v=krb1"',
  'a.b.deep A 192.0.2.3',
  `*.pool TXT "v=krb1; realm=pool.${realm}"`,
  'fixed.pool A 192.0.2.4',
  '_ldap._tcp SRV 0 0 389 www',
  '_kerberos._udp SRV 0 0 88 plain',
  'alias CNAME www',
  '*.any CNAME plain',
  'to-org CNAME www.example.org.',
  'to-void CNAME nope.example.org.',
  'to-open CNAME www.open.example.',
  'to-broken CNAME www.expired.example.',
  'moved DNAME example.net.',
  ...Array.from({ length: 20 }, (_, i) => `big TXT "${i}${'x'.repeat(200)}"`),
  'big TXT "v=krb1; realm=big"',
];

/** Nothing in these names hints at their realms. No KDC serves AWAY.SVC. */
const KERBEROS_HOSTS = [
  'app TXT "v=krb1; realm=hidden.svc; service=HTTP"',
  'portal CNAME front',
  'front CNAME app',
  'two TXT "v=krb1; realm=away.svc; realm=hidden.svc"',
  'new TXT "v=krb1; realm=hidden.svc"',
  'off.app TXT "v=krb1"',
  '_kerberos.unlisted TXT "HIDDEN.SVC"',
  `many TXT "v=krb1; realm=hidden.svc" ${Array.from({ length: 61 }, (_, i) => `"; realm=${`x${i}`.padEnd(60, 'x')}"`).join(' ')}`,
  ...['app', 'two', 'many', 'off.app', 'unlisted'].map((host) => `${host} A 127.0.0.1`),
];

/** With those of `hosts`, a record for each method of node:dns. */
const MORE_TYPES = [
  'types NAPTR 10 20 "u" "E2U+sip" "!^.*$!sip:info@example.com!" .',
  'types PTR www',
  'types TXT "two" "strings\\255"',
  'types TLSA 3 1 1 ABCD',
];

const withHosts = (name, options = {}) => ({ name, records: hosts(name.slice(0, -1)), ...options });
const without = (pattern) => (text) =>
  text
    .split('\n')
    .filter((line) => !pattern.test(line))
    .join('\n');

export const LAB_ZONES = [
  { name: '.', algorithm: 'RSASHA256' },
  { name: 'com.', denial: 'optout' },
  { name: 'org.', denial: 'nsec3' },
  { name: 'net.' },
  { name: 'example.' },
  {
    name: 'example.com.',
    records: [...hosts('example.com'), ...KERBEROS_HOSTS, ...MORE_TYPES],
  },
  withHosts('example.org.', { denial: 'salted' }),
  withHosts('example.net.', { denial: 'optout' }),
  withHosts('sub.example.com.', { algorithm: 'ED25519' }),
  withHosts('far.down.example.org.', { algorithm: 'ED448', denial: 'nsec3' }),
  withHosts('p384.example.', { algorithm: 'ECDSAP384SHA384' }),
  withHosts('sha512.example.', { algorithm: 'RSASHA512' }),
  withHosts('open.example.', { signed: false }),
  withHosts('open.com.', { signed: false }),
  withHosts('open.down.example.org.', { signed: false }),
  withHosts('signed.open.example.'),
  withHosts('island.example.', { ds: () => '' }),
  withHosts('unknown.example.', { ds: (ds) => ds.replace(' 13 2 ', ' 200 2 ') }),
  withHosts('expired.example.', { period: ['20200101000000', '20210101000000'] }),
  withHosts('early.example.', { period: ['20500101000000', '20510101000000'] }),
  withHosts('wrongds.example.', { ds: (ds) => `${ds.slice(0, -8)}00000000` }),
  withHosts('forged.example.', {
    tamper: (text) => text.replace('realm=www.', 'realm=bad.').replace('192.0.2.2', '192.0.2.99'),
  }),
  withHosts('stripped.example.', { tamper: without(/\sRRSIG\s+(TXT|CNAME)\s/) }),
  withHosts('noproof.example.', { tamper: without(/\s(IN|RRSIG)\s+NSEC\s/) }),
];

/** Zones on which realmproof and Unbound differ on purpose. */
export const STRICTER_ZONES = [
  withHosts('sha1.example.', { algorithm: 'RSASHA1' }),
  withHosts('costly.example.', { denial: 'costly' }),
];

let shared;

/** One lab for all the files of a run. It ends with the process. */
export function sharedLab() {
  return (shared ??= startLab([...LAB_ZONES, ...STRICTER_ZONES]));
}

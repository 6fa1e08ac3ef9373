// A zone with `_kerberos` records, KDCs, SRV names and aliases, for the tests of src/kerberos.
import { createWorld } from './world.js';

const SRV = [
  '_kerberos._udp SRV 5 0 88 b.z.',
  '_kerberos._udp SRV 1 0 750 a.z.',
  '_kerberos._tcp SRV 1 9 88 c.z.',
];

export const world = createWorld([
  { name: '.' },
  {
    name: 'z.',
    records: [
      ...SRV,
      '_kerberos TXT "Zed.Example" "ignored"',
      '_kerberos.h TXT "H.EXAMPLE"',
      '_kerberos.lab TXT "LAB.EXAMPLE."',
      '*.pool TXT "v=krb1; realm=pool"',
      'off TXT "v=krb1"',
      'off.both TXT "v=krb1"',
      'portal CNAME front.old.z.',
      'old DNAME new.z.',
      'front.new CNAME both.z.',
      'odd CNAME a/b.pool.z.',
      'to-corp CNAME host.corp.',
      'to-root CNAME .',
      'to-h CNAME h.z.',
      'far.lab CNAME to-h.z.',
      'odd.lab CNAME a/b.z.',
      'up CNAME x.up.z.',
      '_kerberos.x.up TXT "X"',
      'to-open CNAME open.z.',
      'both TXT "v=krb1; realm=b; realm=a"',
      '_kerberos.uri URI 2 0 "krb5srv:x1:udp:[::1]:750"',
      '_kerberos.uri URI 1 0 "krb5srv:x1m:tcp:KDC.z"',
      '_kerberos.uri URI 3 0 "krb5srv::kkdcp:https://p.z/KdcProxy"',
      '_kerberos.uri URI 0 0 "krb5srv::kkdcp:http://p.z/"',
      '_kerberos.uri URI 0 0 "https://other"',
      '_kerberos._udp.uri SRV 0 0 88 unused.z.',
      '_kerberos._udp.none SRV 0 0 0 .',
      'ad TXT "v=krb1; realm=ad; service=ldap"',
      '_ldap._tcp.ad SRV 2 0 389 two.z.',
      '_ldap._tcp.ad SRV 1 0 389 One.z.',
      '_ldap._tcp.ad SRV 3 0 389 a/b.z.',
      '_ldap._tcp.none SRV 0 0 0 .',
      '_ldap._tcp.lab SRV 0 0 389 h.z.',
    ],
  },
  { name: 'sub.z.', records: ['_kerberos.up CNAME nope.z.'] },
  { name: 'open.z.', signed: false, records: [...SRV, '_kerberos TXT "OPEN"'] },
]);

export const find = (name, options, edits) => world.resolver(edits).findRealm(name, options);

export const summary = ({ outcome, method, source, realms }) =>
  [outcome, method, source, ...realms].filter(Boolean).join(' ');

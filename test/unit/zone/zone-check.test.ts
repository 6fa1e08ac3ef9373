import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone, formatRecord } from '../../../src/index.js';
import { refuses, savedForms } from '../../support/checks.js';

const ZONE = `$ORIGIN z.
$TTL 1h
@ IN SOA ns admin ( 1 2h 15m ; a comment
   1w 1h )
  TXT "v=krb1; realm=z"
  TXT "v=spf1 -all"
semi TXT "v=krb1; realm=z;"
odd TXT ( "v=krb1; " "realm=a/b" )
bare TXT v=krb1; realm=z
mail A 192.0.2.1
  TXT "v=spf1 -all"
*.pool TXT "v=krb1; realm=pool"
a.b.pool LOC 1 N 1 E 0m
own.pool TXT "v=krb1; realm=own"
alias.pool CNAME z.
_kerberos TXT "z"
_kerberos.own.pool TXT "OWN"
_kerberos.x TXT "not a realm"
s._domainkey TXT "v=DKIM1"
cut NS ns.other.
glue.cut TXT "v=krb1;"
*.any CNAME own.pool
0p9mhaveqvm6t7vbl5lop2u3t2rp3tom NSEC3 1 1 0 - 2t7b4g4vsa5smi47k61mv5bv1a22bojr A
elsewhere.example. TXT "v=krb1;"
`;
const found = async (content, options) =>
  (await checkZone(content, options)).problems.map(
    ({ file, line, owner, severity, code }) => `${file ?? ''}:${line} ${owner} ${severity} ${code}`,
  );

test('each kind of problem is found at its line, however the file was saved', async () => {
  const { doubleSpaced, ...forms } = savedForms(ZONE);
  for (const [form, content] of Object.entries(forms)) {
    assert.equal(
      await found(content),
      [
        ':7 semi.z. error malformed-record',
        ':8 odd.z. error unusable-realm',
        ':9 bare.z. error malformed-record',
        ':11 mail.z. warning fallback-blocked',
        ':12 *.pool.z. warning wildcard-answers-kerberos',
        ':13 a.b.pool.z. warning wildcard-not-reached',
        ':16 _kerberos.z. error kerberos-txt-disagrees',
        ':18 _kerberos.x.z. error unusable-realm',
        ':21 glue.cut.z. warning not-in-zone',
        ':22 *.any.z. warning wildcard-answers-kerberos',
        ':23 0p9mhaveqvm6t7vbl5lop2u3t2rp3tom.z. warning opt-out',
        ':24 elsewhere.example. warning not-in-zone',
      ],
      form,
    );
  }
  assert.is((await found(doubleSpaced)).length, 12);
});

test('typos that would publish nothing, or no Kerberos, are found', async () => {
  const head = '$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n';
  for (const [lines, expected] of [
    ['a TXT "v=krb1; relam=z"', 'no-realm-tag'],
    ['a TXT v=krb1; realm = z', 'malformed-record'],
    ['$GENERATE 1-1 a TXT "v=krb1; realm=z"', 'malformed-record'],
    ['a TXT "v=krb1" "realm=z"', 'malformed-record'],
    ['a TXT “v=krb1 realm=z”', 'malformed-record'],
    [
      '*.p CNAME t\nt TXT "v=krb1; realm=t"\nh.p A 192.0.2.1',
      'wildcard-answers-kerberos wildcard-not-reached',
    ],
    [
      '*.p CNAME x.q\n*.q TXT verify123',
      'no-realm wildcard-answers-kerberos wildcard-answers-kerberos',
    ],
    ['* TXT verify123', 'wildcard-answers-kerberos'],
    ['@ TXT "v=krb1; realm=z"\n_kerberos CNAME _k\n_k TXT OTHER', 'kerberos-txt-disagrees'],
  ]) {
    assert.is(
      (await checkZone(head + lines)).problems.map(({ code }) => code).join(' '),
      expected,
      lines,
    );
  }
  await refuses(() => found(head, { origin: 'y' }), 'bad-text', /not at the origin/);
});

test('a sound zone has no problems', async () => {
  assert.equal(
    await checkZone(
      'Z. SOA a b 1 1 1 1 1\n@ TXT "v=krb1; realm=z"\nwww A 192.0.2.1\n_kerberos TXT Z',
    ),
    {
      zone: 'z.',
      records: 4,
      signed: false,
      verified: {
        rrsets: 0,
        unverifiedRrsets: 0,
        denial: 'absent',
        zonemd: 'absent',
        cds: 'absent',
        ds: 'unchecked',
      },
      problems: [],
    },
  );
  assert.equal(await found('@ SOA a b 1 1 1 1 1\nmail TXT "v=spf1"', { origin: 'z' }), []);
});

test('$INCLUDE and $GENERATE are followed', async () => {
  const text =
    'z. SOA a. b. 1 1 1 1 1\n$INCLUDE "a file" sub\n$GENERATE 9-11/2 h${1,3,x} TXT "\\"v=krb1; realm=$/\\""\nlast TXT "v=krb1;"';
  assert.equal(await found(text, { include: (path) => `\nx TXT "v=krb1; realm=${path}"` }), [
    ':3 h00a.z. error unusable-realm',
    ':3 h00c.z. error unusable-realm',
    ':4 last.z. error malformed-record',
    'a file:2 x.sub.z. error malformed-record',
  ]);
  await refuses(() => found(text), 'bad-text', /line 2: \$INCLUDE needs/);
  await refuses(() => found(text, { include: () => text }), 'bad-text', /nests too deep/);
});

test('an unreadable zone is refused with the line and what is wrong', async () => {
  for (const [text, message] of [
    ['', /no record/],
    ['@ SOA a b 1 1 1 1 1', /line 1: .*no origin is set/],
    ['z. A 192.0.2.1', /no SOA.* as the origin$/],
    ['$ORIGIN z.\n\nx TXT "open', /line 3: .*not closed/],
    ['$ORIGIN z.\nx TTX a', /no record of a known type/],
    ['$ORIGIN z.\nx TXT (a\n', /opened on line 2/],
    ['$GENERATE 1-99999999 a A b', /over the limit/],
  ]) {
    await refuses(() => found(text), 'bad-text', message);
  }
});

test('a record line has its escapes, and refuses what clients would drop', async () => {
  assert.is(
    formatRecord('WWW.z', { realms: ['lab.Z', 'Y'], services: ['HTTP'] }),
    'www.z. IN TXT "v=krb1; realm==l=a=b.Z; realm=Y; service=HTTP"',
  );
  assert.is(
    formatRecord('*.bücher.z', { realms: [], ttl: 60 }),
    '*.xn--bcher-kva.z. 60 IN TXT "v=krb1"',
  );
  for (const options of [{ realms: ['A;B'] }, { realms: ['A'], services: ['a b'] }, {}])
    await refuses(() => formatRecord('z', options), 'bad-option');
});

test('a _kerberos name gets the _kerberos form, which the check accepts', async () => {
  const lines = formatRecord('_Kerberos.z', { realms: ['lab.Z', 'Y', 'Y'], ttl: 60 });
  assert.is(lines, '_kerberos.z. 60 IN TXT "lab.Z"\n_kerberos.z. 60 IN TXT "Y"');
  const apex = formatRecord('z', { realms: ['lab.Z', 'Y'] });
  assert.equal(await found(`z. SOA a. b. 1 1 1 1 1\n${apex}\n${lines}`), []);
  for (const [options, message] of [
    [{ realms: [] }, /cannot say that there is no Kerberos/],
    [{ realms: ['Z'], services: ['HTTP'] }, /cannot name a service/],
    [{ realms: ['a b'] }, /not a domain-style realm/],
  ])
    await refuses(() => formatRecord('_kerberos.z', options), 'bad-option', message);
});

test.run();

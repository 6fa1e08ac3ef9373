// A program written against release 1.0.0. It uses every export, option and result field, and must
// compile in strict mode and run on every later version. Never change it to fit one.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import * as api from 'realmproof';

const read = (name: string): Uint8Array => readFileSync(new URL(`files/${name}`, import.meta.url));

/** Holds a value to the type that it had in the release. */
function use<T>(..._values: T[]): void {}

const anchors: api.Anchors = [read('anchor.ds')];
const now = (): number => api.parseTime('2026-06-01T00:00:00Z');
const validation: api.ValidationOptions = {
  anchors,
  now,
  allowSha1: false,
  minRsaBits: 1024,
  maxNsec3Iterations: 50,
  insecureZones: ['invalid'],
};
const policy: api.RealmPolicy = {
  fallbackPastOtherTxt: false,
  tags: { 'x-site': 'general', 'x-admin': 'home' },
};

const captureOptions: api.CaptureOptions = { ports: [5353] };
const captures: api.Capture[] = await Promise.all(
  ['capture.json', 'kdc.json', 'srv.json', 'types.json'].map((name) =>
    api.readCapture(read(name), captureOptions),
  ),
);
const [{ responses, records, capturedAt, warnings }] = captures;
use<Uint8Array[]>(responses, records);
use<string[]>(warnings);
assert.equal(capturedAt, '2026-06-01T00:00:00Z');

const transport: api.Transport = api.replay(...captures);
const options: api.ResolverOptions = {
  ...validation,
  ...policy,
  transport,
  timeoutMs: 5000,
  prefetch: true,
  cacheBytes: 1 << 20,
};
const resolver: api.NodeResolver = api.createResolver(options);
const general: api.Resolver = resolver;
use<api.ResolverOptions>({ servers: ['tls://127.0.0.1#dns.test'], ca: 'PEM' });

const used: Uint8Array[] = [];
const lookup: api.LookupOptions = {
  signal: new AbortController().signal,
  explain: true,
  onResponse: (response) => used.push(response),
};

interface Noted extends api.ResolveResult {
  note: string;
}
const answer: Noted = { ...(await general.resolve('alias.example.com', 'TXT', lookup)), note: '' };
const record: api.DnsRecord = answer.records[0];
const [link]: api.ChainLink[] = answer.chain ?? [];
use<api.Status>(answer.status, link.status);
use<string>(record.type, link.name, link.type, link.detail);
use<number>(answer.ttl, record.ttl, link.depth);
assert.deepEqual(
  [answer.name, answer.type, answer.result, answer.reason, record.name, record.data],
  [
    'alias.example.com.',
    'TXT',
    'answer',
    undefined,
    'www.example.com.',
    '"v=krb1; realm=web.example.com"',
  ],
);
use<api.DnsRecord>({ name: 'a.', type: 'A', ttl: 0, data: '192.0.2.1' });

const reason: api.Reason | undefined = (await resolver.resolve('absent.example.com', 16)).reason;
const code: api.ReasonCode | undefined = reason?.code;
use<string | undefined>(reason?.message, reason?.validFrom, reason?.validUntil);
assert.deepEqual(
  [code, reason?.ede, reason?.missing?.[0]],
  ['capture-incomplete', 5, { name: 'absent.example.com.', type: 'TXT' }],
);

const method: api.Method[] = ['krb1', 'kerberos-txt'];
const procedure: api.Procedure = 'host';
const realmOptions: api.RealmOptions = { ...lookup, ...policy, service: 'HTTP', method, procedure };
interface Cached extends api.RealmResult {
  hits: number;
}
const realm: Cached = {
  ...(await resolver.findRealm('https://plain.example.com/', realmOptions)),
  hits: 0,
};
const description: api.RealmDescription = realm.descriptions[0];
const realmWarnings: api.RealmWarning[] = realm.warnings;
use<string>(...realmWarnings.flatMap((warning) => [warning.code, warning.message]));
use<string[]>(description.realms, description.services, ...Object.values(description.tags));
use<api.ChainLink[] | undefined>(realm.chain);
assert.deepEqual(
  [realm.name, realm.procedure, realm.method, realm.outcome, realm.status, realm.source, realm.ttl],
  ['plain.example.com', 'host', 'krb1', 'found', 'secure', 'apex', 600],
);
assert.deepEqual(
  [realm.realms, realm.principals, realm.reason?.code, description.home],
  [['EXAMPLE.COM'], ['HTTP/plain.example.com@EXAMPLE.COM'], undefined, true],
);
const targets: api.SrvTarget[] | undefined = (
  await resolver.findRealm('_ldap._tcp.example.com', { procedure: 'srv' })
).targets;
assert.deepEqual(
  targets?.map(({ host, port, priority, weight }) => [host, port, priority, weight]),
  [['www.example.com', 389, 0, 5]],
);

const found: api.KdcResult = await resolver.findKdcs('EXAMPLE.COM', lookup);
const kdc: api.Kdc = found.kdcs[0];
use<number>(found.ttl, found.warnings.length, kdc.priority, kdc.weight);
use<string | undefined>(kdc.url, found.reason?.message, found.chain?.[0].name);
assert.deepEqual(
  [
    found.realm,
    found.outcome,
    found.status,
    found.source,
    kdc.transport,
    kdc.host,
    kdc.port,
    kdc.primary,
  ],
  ['EXAMPLE.COM', 'found', 'secure', 'srv', 'udp', 'www.example.com', 88, false],
);

const HOST = 'h.example.com';
assert.deepEqual<string[]>(await resolver.resolve4(HOST), ['192.0.2.7']);
assert.deepEqual(await resolver.resolve6(HOST, { ttl: true, signal: lookup.signal }), [
  { address: '2001:db8::7', ttl: 3600 },
]);
assert.deepEqual<string[][]>(await resolver.resolveTxt('example.com'), [
  ['v=krb1; realm=example.com'],
]);
assert.deepEqual(await resolver.resolveMx(HOST), [{ exchange: 'www.example.com', priority: 5 }]);
assert.deepEqual(await resolver.resolveSrv('_ldap._tcp.example.com'), [
  { name: 'www.example.com', port: 389, priority: 0, weight: 5 },
]);
assert.deepEqual(await resolver.resolveCaa(HOST), [{ critical: 0, issue: 'ca.test' }]);
assert.deepEqual(await resolver.resolveTlsa(HOST), [
  { certUsage: 3, selector: 1, match: 1, data: Uint8Array.of(0xab, 0xcd).buffer },
]);

const error: unknown = await resolver
  .resolveTxt('www.guest.example.com')
  .catch((thrown: unknown) => thrown);
assert.ok(error instanceof api.RealmproofError);
assert.equal<api.ErrorCode>(error.code, 'EINSECURE');
assert.equal(new api.RealmproofError('bad-name', 'why', { cause: error }).name, 'RealmproofError');
resolver.close();

const confOptions: api.Krb5ConfOptions = { canonicalize: false, now };
assert.match(
  api.krb5Conf([realm], confOptions),
  /\[domain_realm\]\n {4}plain\.example\.com = EXAMPLE\.COM\n/,
);

const writeOptions: api.WriteCaptureOptions = { format: 'chain', now, secure: true };
const chain: api.Content = api.writeCapture(used, writeOptions);
const file: api.CaptureFile = { name: 'chain', open: () => chain };
const verifyOptions: api.VerifyOptions = {
  ...validation,
  ...captureOptions,
  atCaptureTime: false,
  explain: true,
  onWarning: (message) => assert.fail(message),
};
const verified: api.VerifyResult[] = [];
for await (const result of api.verifyCaptures([file], verifyOptions)) verified.push(result);
const [first] = verified;
use<string | undefined>(first.name, first.type, first.reason?.code, first.chain?.[0].name);
assert.deepEqual(
  [first.file, first.place, first.status, first.result],
  ['chain', 'set 1', 'secure', 'answer'],
);

const vectorOptions: api.VectorOptions = { crypto: 'portable' };
const vector: api.VectorResult = await api.runVector(read('vector.json'), vectorOptions);
use<unknown>(
  vector.description,
  ...vector.mismatches.flatMap(({ field, expected, actual }) => [field, expected, actual]),
);
use<api.ResolveResult | api.RealmResult>(vector.actual);
assert.equal(vector.passed, true);

const [anchor]: api.AnchorInfo[] = api.listAnchors({ anchors, now });
use<string | undefined>(anchor.validFrom, anchor.validUntil);
assert.deepEqual(
  [anchor.zone, anchor.algorithm, anchor.inUse, anchor.record],
  ['.', 15, true, api.decodeText(read('anchor.ds')).trim()],
);
const [check]: api.AnchorCheck[] = await api.checkAnchors(options, lookup);
use<string | undefined>(check.reason?.code, check.chain?.[0].name);
assert.deepEqual(
  [check.zone, check.status, check.keys[0].keyTag, check.keys[0].state],
  ['.', 'secure', anchor.keyTag, 'trusted'],
);

const recordOptions: api.RecordOptions = { realms: ['EXAMPLE.COM'], services: ['HTTP'], ttl: 60 };
assert.equal(
  api.formatRecord('example.com', recordOptions),
  'example.com. 60 IN TXT "v=krb1; realm=EXAMPLE.COM; service=HTTP"',
);
const zoneOptions: api.ZoneOptions = { origin: 'example.com', include: read };
const report: api.ZoneReport = await api.checkZone('$INCLUDE example.zone', zoneOptions);
const [problem]: api.ZoneProblem[] = report.problems;
use<string>(problem.message, problem.fix);
assert.deepEqual(
  [
    report.zone,
    report.records,
    problem.file,
    problem.line,
    problem.owner,
    problem.severity,
    problem.code,
  ],
  ['example.com.', 3, 'example.zone', 4, 'mail.example.com.', 'warning', 'fallback-blocked'],
);

console.log('The program ran to its end.');

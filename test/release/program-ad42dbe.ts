// A program written against the release at commit ad42dbe. It uses what that added to the second
// release, and must compile in strict mode and run on every later version. Never change it to fit one.
import assert from 'node:assert/strict';
import nodeDns from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import * as api from 'realmproof';
import { type Answers, type HostAndService, type LookupCallback, install } from 'realmproof/dns';
import { type RealmInUse, type UseRealmOptions, useRealm } from 'realmproof/gssapi';

const read = (name: string): Uint8Array => readFileSync(new URL(`files/${name}`, import.meta.url));

/** Holds a value to the type that it had in the release. */
function use<T>(..._values: T[]): void {}

const names = ['alias.json', 'stale-ds.json', 'kerberos-txt.json', 'realm.chain', 'keys.json'];
const captures = await Promise.all(names.map((name) => api.readCapture(read(`ad42dbe/${name}`))));
const trust = { anchors: read('ad42dbe/root.key'), now: () => api.parseTime('2026-06-01') };
const options: api.ResolverOptions = { ...trust, transport: api.replay(...captures) };
const resolver = api.createResolver(options);
use<api.ResolverOptions>({ servers: ['root'], rootHints: '. NS a.\na. A 192.0.2.1' });

const answer = await resolver.resolve('alias.example.com', 'A', { explain: true });
const [alias]: api.Alias[] = answer.cnameChain ?? [];
assert.deepEqual([alias.target, alias.status], ['www.example.com.', 'secure']);
use<api.Dated & api.Explained>(answer);
assert.equal(answer.validUntil, '2026-07-01T00:00:00Z');
const keys: api.ZoneKey[] = answer.chain?.[1].keys ?? [];
assert.deepEqual(
  keys.map(({ role, entryPoint }) => `${role} ${entryPoint}`),
  ['KSK true', 'ZSK false'],
);

const { reason } = await resolver.resolve('moved.example.com');
if (!reason) throw new Error('the stale DS was not noticed');
use<api.DsFault | undefined>(reason.dsFault);
use<api.Hint[] | undefined>(reason.hints);
use<api.ServerReport[] | undefined>(reason.servers);
assert.deepEqual(
  [reason.dsFault, reason.zone, reason.unprovenDs?.length],
  ['key-gone', 'moved.example.com.', 1],
);
const audience: api.Audience = 'browser';
const text: api.ReasonText = api.describeReason(reason, audience);
assert.deepEqual([text.summary, text.advice.length, text.commands], [text.message, 1, []]);
assert.equal(api.reverseName('192.0.2.1'), '1.2.0.192.in-addr.arpa');

const shop = await resolver.findRealm('shop.example.com', { method: 'kerberos-txt' });
use<api.RealmReason | undefined>(shop.reason);
const aliasRealms: api.AliasRealms[] = shop.aliasRealms ?? [];
assert.deepEqual(aliasRealms, [{ host: 'h1.ipa.example.com', realms: ['IPA.TEST'] }]);
const hosts: api.Krb5ConfHost[] = [shop];
assert.match(api.krb5Conf(hosts, { canonicalize: true }), /h1\.ipa\.example\.com = IPA\.TEST/);

const files = [{ name: 'saved', open: () => read('ad42dbe/from-lines.json') }];
for await (const verdict of api.verifyCaptures(files, { ...trust, withRecords: true }))
  assert.ok(verdict.status === 'secure' && verdict.sentRecords?.length);

const report = await api.checkZone(read('example.zone'), {
  hosts: true,
  now: trust.now,
  onVerified() {},
});
const [apex]: api.ZoneHost[] = report.hosts ?? [];
assert.deepEqual([apex.host, apex.realms], ['example.com.', ['EXAMPLE.COM']]);

const update = await api.updateAnchors(trust.anchors, options);
use<api.KeyState | undefined>(update.zones[0].changes[0]?.from);
assert.deepEqual([update.zones[0].status, update.zones[0].keys[0].state], ['secure', 'trusted']);

const forHttp: UseRealmOptions = { service: 'HTTP' };
const inUse: RealmInUse = await useRealm(resolver, 'www.example.com', forHttp);
assert.deepEqual([inUse.target, inUse.realm], ['HTTP@www.example.com', 'EXAMPLE.COM']);

use<Answers['A']>(['192.0.2.1']);
use<HostAndService>({ hostname: 'example.com', service: 'http' });
use<LookupCallback<string>>(() => {});
const uninstall: () => void = install({ ...options, requireSecure: true, nodeErrorCodes: true });
assert.deepEqual(await nodeDns.resolve4('alias.example.com'), ['192.0.2.1']);
await assert.rejects(nodeDns.resolve4('moved.example.com'), { code: 'EBOGUS' });
uninstall();

console.log('The program ran to its end.');

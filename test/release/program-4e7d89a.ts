// A program written against the release at commit 4e7d89a. It uses what that added to the first
// release, and must compile in strict mode and run on every later version. Never change it to fit one.
import assert from 'node:assert/strict';
import type { LookupAddress } from 'node:dns';
import { readFileSync } from 'node:fs';
import type { TcpNetConnectOpts } from 'node:net';
import * as api from 'realmproof';
import dns, {
  type Lookup,
  NOTFOUND,
  Resolver,
  type ResolverOptions,
  createLookup,
} from 'realmproof/dns';

const read = (name: string): Uint8Array => readFileSync(new URL(`files/${name}`, import.meta.url));

/** Holds a value to the type that it had in the release. */
function use<T>(..._values: T[]): void {}

async function replaying(...names: string[]): Promise<api.ResolverOptions> {
  const captures = await Promise.all(names.map((name) => api.readCapture(read(name))));
  const now = (): number => api.parseTime(captures[0].capturedAt ?? '');
  return { transport: api.replay(...captures), now, anchors: read('anchor.ds') };
}

const options = await replaying('capture.json', 'types.json', 'kdc.json');
const resolver = api.createResolver({
  ...options,
  aggressiveNsec: false,
  prefer: ['EXAMPLE.COM'],
  lookup: createLookup(options),
});

const mx: api.Resolution<'MX'> = await resolver.resolve('h.example.com', 'MX');
if (mx.status !== 'secure') throw new Error(mx.reason.message);
const [record]: api.TypedRecord<'MX'>[] = mx.records;
use<api.RecordValues['MX'] | undefined>(record.value);
use<api.RecordValue | undefined>(record.value);
use<api.SvcParams>({ alpn: ['h2'], port: 443 });
assert.deepEqual(record.value, { priority: 5, exchange: 'www.example.com' });
assert.deepEqual([...api.recordBytes(record).subarray(0, 3)], [0, 5, 3]);

const realm: api.RealmOutcome = await resolver.findRealm(api.extractName('alias.example.com:443'), {
  service: 'HTTP',
});
if (realm.outcome !== 'found') throw new Error(realm.reason.message);
use<string>(realm.source);
use<string[] | undefined>(realm.aliases);
assert.deepEqual(realm.canonicalPrincipals, [`HTTP/${realm.canonicalHost}@WEB.EXAMPLE.COM`]);
assert.match(api.krb5Conf([realm], { canonicalize: true, strict: true }), /WEB\.EXAMPLE\.COM/);

const kdcs: api.KdcOutcome = await resolver.findKdcs('EXAMPLE.COM');
assert.equal(kdcs.outcome, 'found');

// The state file has a trusted key, a revoked one, and one that is in its hold-down until 21 June.
const statesOf = ({ keys }: api.ZoneUpdate): string[] =>
  keys.map(({ keyTag, state }: api.TrackedKey) => `${keyTag} ${state}`).sort();
const during: api.AnchorUpdate = await api.updateAnchors(
  read('rollover.state'),
  await replaying('keys-during-hold-down.json'),
);
assert.deepEqual(statesOf(during.zones[0]), ['1013 revoked', '10323 pending', '22494 trusted']);
assert.ok(during.zones[0].keys.some(({ waitsUntil }) => waitsUntil === '2026-06-21T00:00:00Z'));
const after = await api.updateAnchors(during.state, await replaying('keys-after-hold-down.json'));
const [change]: api.AnchorChange[] = after.zones[0].changes;
assert.deepEqual(
  [after.changed, change.keyTag, change.from, change.to],
  [true, 10323, 'pending', 'trusted'],
);
use<string>(after.nextUpdate, after.zones[0].nextUpdate);

const dnsOptions: ResolverOptions = { ...options, requireSecure: true, timeout: 500, tries: 2 };
const standIn = new Resolver(dnsOptions);
assert.ok(standIn instanceof dns.Resolver);
assert.deepEqual(await standIn.resolveMx('h.example.com'), [record.value]);
await assert.rejects(standIn.resolveTxt('forged.example.com'), { code: 'EBOGUS' });
await assert.rejects(standIn.resolveTxt('www.guest.example.com'), { code: 'EINSECURE' });
await assert.rejects(standIn.resolveTxt('absent.example.com'), { code: 'EINDETERMINATE' });
assert.equal(NOTFOUND, 'ENOTFOUND');

const lookup: Lookup = createLookup(standIn);
use<TcpNetConnectOpts['lookup']>(lookup);
const found = await new Promise<LookupAddress[]>((resolve, reject) =>
  lookup('h.example.com', { all: true }, (error, all) => (error ? reject(error) : resolve(all))),
);
assert.deepEqual(found.map(({ family }) => String(family)).sort(), ['4', '6']);

console.log('The program ran to its end.');

// What has been released must stay. Add to these lists, and never take from them.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { REALM_CHECKS, RESOLVER_CHECKS } from '../../../src/api/options.js';
import * as browser from '../../../src/browser.js';
import * as node from '../../../src/index.js';
import { REASONS } from '../../../src/reason.js';
import { inProcess } from '../../support/in-process.js';

const words = (text) => text.trim().split(/\s+/).sort();
const keys = (object) => Object.keys(object).sort();
const read = (path) => readFileSync(path, 'utf8');

function isDocumented(page, names) {
  for (const name of names)
    assert.match(
      read(`docs/${page}.md`),
      new RegExp(`\`${name}[\`( ]|\\.${name}\\(`),
      `docs/${page}.md lacks ${name}`,
    );
}

test('the exports, methods and options', () => {
  const exported = words(
    'RealmproofError checkAnchors checkZone createResolver decodeText describeReason extractName formatRecord krb5Conf listAnchors parseTime readCapture recordBytes replay reverseName runVector updateAnchors verifyCaptures writeCapture',
  );
  const methods = words(
    'close findKdcs findRealm resolve resolve4 resolve6 resolveCaa resolveMx resolveSrv resolveTlsa resolveTxt',
  );
  const options = words(
    'aggressiveNsec allowSha1 anchors ca cacheBytes fallbackPastOtherTxt insecureZones lookup maxNsec3Iterations minRsaBits now prefer prefetch rootHints servers tags timeoutMs transport',
  );
  const realmOptions = words(
    'explain fallbackPastOtherTxt method onResponse prefer procedure service signal tags',
  );
  assert.equal(keys(node), exported);
  assert.equal(keys(browser), exported);
  assert.equal(keys(node.createResolver({ transport() {} })), methods);
  assert.equal(keys(browser.createResolver({ transport() {} })), methods);
  assert.equal([keys(RESOLVER_CHECKS), keys(REALM_CHECKS)], [options, realmOptions]);
  isDocumented('library', [...exported, ...methods, ...options, ...realmOptions]);
});

test('the exported types', () => {
  const types = (path) =>
    [...read(path).matchAll(/export type \{([^}]*)\}|\btype (\w+)/g)]
      .flatMap(([, list, one]) => one ?? list.match(/\w+/g))
      .sort();
  assert.equal(
    types('src/exports.ts'),
    words(`KdcOutcome RealmOutcome RecordValue RecordValues Resolution SvcParams TypedRecord
    Anchors ChainLink DnsRecord ErrorCode LookupOptions Method Procedure RealmDescription RealmOptions RealmPolicy RealmResult
    RealmWarning Reason ReasonCode ResolveResult Resolver ResolverOptions SrvTarget Status Transport ValidationOptions
    AnchorCheck AnchorInfo Capture CaptureFile CaptureOptions Content Kdc KdcResult Krb5ConfOptions NodeResolver RecordOptions
    VectorOptions VectorResult VerifyOptions VerifyResult WriteCaptureOptions ZoneHost ZoneOptions ZoneProblem ZoneReport
    AliasRealms Discovery FinishedDiscovery KdcDiscovery KeyState Krb5ConfHost RealmDiscovery
    Explained HostLookup Mismatch TagKind Audience Hint RealmCode RealmReason ReasonText ServerReport AnchorChange AnchorUpdate TrackedKey ZoneUpdate
    ZoneCheckStatus ZoneVerification
    Alias Dated DsFault ProofWarning ZoneKey
    AbortOptions CaaRecord ResolveAddresses ResolveMethods ResolveRecords TlsaRecord`),
  );
});

test('the reason codes', () => {
  const codes =
    words(`unsigned-delegation opt-out unsupported-algorithm unsupported-digest nsec3-iterations insecure-zone signature-missing
    signature-invalid signature-expired signature-not-yet-valid signer-not-zone key-missing key-not-zone-key key-unusable proof-missing
    limit-failed-checks limit-keys-per-tag no-anchor timeout server-failure capture-incomplete truncated malformed-response unprovable-question
    alias-unusable limit-signature-checks limit-ds-digests limit-nsec3-hashes limit-queries limit-alias-links
    crypto-unavailable limit-denial-records limit-reply-bytes`);
  assert.equal(keys(REASONS), codes);
  const isLimit = (code) => code.startsWith('limit-');
  isDocumented('limits', codes.filter(isLimit));
  isDocumented(
    'codes',
    codes.filter((code) => !isLimit(code)),
  );
});

test('the codes of zone problems and errors are documented', () => {
  const quoted = (path, end) =>
    read(path)
      .split(end)[0]
      .match(/(?<=^ {2}(\| )?')[\w-]+(?=')/gm);
  isDocumented('codes', quoted('src/zone/problem.ts', 'as const'));
  isDocumented('codes', quoted('src/errors.ts', 'export class'));
});

const VALIDATION =
  'anchors at insecure-zone allow-sha1 min-rsa-bits max-nsec3-iterations json explain port';
const LOOKUP = `${VALIDATION} server server-port root-hints ca timeout no-prefetch no-aggressive-nsec capture save`;
const REALM = `${LOOKUP} service prefer domain method fallback-past-other-txt`;
const FLAGS = {
  realm: `${REALM} srv save-vector`,
  resolve: `${LOOKUP} save-vector reverse type short`,
  exec: `${REALM} canonicalize strict`,
  'krb5-conf': `${REALM} canonicalize strict output`,
  kdc: LOOKUP,
  anchors: `${LOOKUP} check update`,
  verify: `${VALIDATION} summary`,
  vectors: 'crypto json junit',
  record: 'realm service none ttl json',
  check: 'origin at signed ds hosts json totals',
};

test('the commands and their flags', async () => {
  for (const [command, flags] of Object.entries(FLAGS)) {
    const { stdout } = await inProcess([command, '--help']);
    assert.equal(
      [...stdout.matchAll(/^ {2}--([\w-]+)/gm)].map(([, flag]) => flag).sort(),
      words(flags),
      command,
    );
    isDocumented('cli', [command]);
  }
});

test.run();

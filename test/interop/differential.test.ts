// The same questions to realmproof and to a validating Unbound.
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { nameToText } from '../../src/wire/text/names.js';
import { canonicalRdata, rdataToText } from '../../src/wire/rdata.js';
import { readMessage } from '../../src/wire/read-message.js';
import { Type } from '../../src/wire/types.js';
import { LAB_ZONES, sharedLab } from '../support/lab-zones.js';
import { askOverTcp } from '../support/servers.js';

let validating;

/** Unbound says Secure with the AD bit, and Bogus with SERVFAIL. */
async function askUnbound(name, type) {
  validating ??= await (await sharedLab()).startValidating();
  const query = dnsPacket.encode({
    flags: dnsPacket.RECURSION_DESIRED,
    questions: [{ name, type: `UNKNOWN_${Type[type]}` }],
    additionals: [{ type: 'OPT', name: '.', flags: dnsPacket.DNSSEC_OK }],
  });
  const { rcode, flags, answer } = readMessage(await askOverTcp(validating.port, query));
  if (rcode === 2) return { status: 'bogus', result: undefined, records: [] };
  const records = answer
    .filter((record) => record.type === Type[type])
    .map(
      (record) =>
        `${nameToText(record.name).toLowerCase()} ${rdataToText(record.type, canonicalRdata(record.type, record.rdata))}`,
    );
  const result = rcode === 3 ? 'nxdomain' : records.length > 0 ? 'answer' : 'nodata';
  return {
    status: flags & dnsPacket.AUTHENTIC_DATA ? 'secure' : 'insecure',
    result,
    records: records.sort(),
  };
}

async function askUs(resolver, name, type) {
  const { status, result, records } = await resolver.resolve(name, type);
  return {
    status,
    result,
    records: records.map((record) => `${record.name} ${record.data}`).sort(),
  };
}

const PREFIXES = [
  '',
  'www.',
  'plain.',
  'off.',
  'big.',
  'deep.',
  'b.deep.',
  'a.b.deep.',
  'pool.',
  '*.pool.',
  'fixed.pool.',
  '_ldap._tcp.',
  'alias.',
  'any.',
  'to-org.',
  'to-void.',
  'to-open.',
  'to-broken.',
  'moved.',
  'www.moved.',
  'down.',
];
const question = fc.record({
  extra: fc.oneof(
    { weight: 2, arbitrary: fc.constant('') },
    fc.stringMatching(/^[a-z0-9]{1,5}\.([a-z]\.)?$/),
  ),
  prefix: fc.constantFrom(...PREFIXES),
  zone: fc.constantFrom(...LAB_ZONES.slice(1).map(({ name }) => name)),
  type: fc.constantFrom(
    'TXT',
    'TXT',
    'TXT',
    'A',
    'A',
    'AAAA',
    'MX',
    'SRV',
    'HTTPS',
    'CAA',
    'CNAME',
    'SOA',
    'DS',
    'DNSKEY',
  ),
});

/** A deliberate difference, with a test of its own below. */
const CNAME_BELOW_DNAME = /\.moved\..* CNAME$/;

test('3,000 distinct questions get the same verdict and records', async () => {
  const lab = await sharedLab();
  const sampled = fc
    .sample(question, { seed: 1, numRuns: 6000, unbiased: true })
    .map(({ extra, prefix, zone, type }) => `${extra}${prefix}${zone} ${type}`);
  const questions = [...new Set(sampled)]
    .filter((text) => !CNAME_BELOW_DNAME.test(text))
    .slice(0, 3000);
  const options = { servers: [lab.address], anchors: lab.anchors };
  const warm = createResolver(options);
  const counts = {};
  const differences = [];
  for (const [i, text] of questions.entries()) {
    const [name, type] = text.split(' ');
    const theirs = await askUnbound(name, type);
    const ours = await askUs(i % 4 === 0 ? createResolver(options) : warm, name, type);
    counts[theirs.status] = (counts[theirs.status] ?? 0) + 1;
    if (JSON.stringify(ours) !== JSON.stringify(theirs))
      differences.push(`${text}: ${JSON.stringify(ours)}, Unbound ${JSON.stringify(theirs)}`);
  }
  assert.equal(differences, []);
  assert.ok(
    questions.length === 3000 &&
      ['secure', 'insecure', 'bogus'].every((status) => counts[status] > 300),
    JSON.stringify(counts),
  );
});

test('the deliberate differences go away with the options that name them', async () => {
  const lab = await sharedLab();
  for (const [name, option] of [
    ['www.sha1.example.', { allowSha1: true }],
    ['nope.costly.example.', { maxNsec3Iterations: 150 }],
  ]) {
    const ours = (options) =>
      askUs(
        createResolver({ servers: [lab.address], anchors: lab.anchors, ...options }),
        name,
        'TXT',
      );
    assert.is((await ours({})).status, 'insecure');
    assert.equal(await ours(option), await askUnbound(name, 'TXT'));
    assert.is((await ours(option)).status, 'secure');
  }
});

test('a question for CNAME below a DNAME gets the CNAME that the upstream makes', async () => {
  const lab = await sharedLab();
  const resolver = createResolver({ servers: [lab.address], anchors: lab.anchors });
  assert.equal(await askUs(resolver, 'www.moved.example.com', 'CNAME'), {
    status: 'secure',
    result: 'answer',
    records: ['www.moved.example.com. www.example.net.'],
  });
});

test.run();

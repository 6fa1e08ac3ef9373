// The same questions to realmproof and to a validating Unbound.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import {
  amountOfQuestions,
  askUnboundAt,
  askUs,
  distinctQuestions,
} from '../support/differential.js';
import { LAB_ZONES, sharedLab } from '../support/lab-zones.js';
import { inPool } from '../support/pool.js';

const AMOUNT = amountOfQuestions(3000);
/** Well below the connections that the lab's Unbound takes at once. */
const OPEN = 16;

let validating;

async function askUnbound(name, type) {
  const { port } = await (validating ??= sharedLab().then((lab) => lab.startValidating()));
  return askUnboundAt(port, name, type);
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
const TYPES = 'TXT TXT TXT A A AAAA MX SRV HTTPS CAA CNAME SOA DS DNSKEY'.split(' ');

test(`${AMOUNT} distinct questions get the same verdict and records`, async () => {
  const lab = await sharedLab();
  const options = { servers: [lab.address], anchors: lab.anchors };
  // It gets every question, so what it makes of its cache is compared too.
  const warm = createResolver(options);
  const counts = { secure: 0, insecure: 0, bogus: 0 };
  const differences = [];
  const questions = distinctQuestions(AMOUNT, {
    prefixes: PREFIXES,
    zones: LAB_ZONES.slice(1),
    types: TYPES,
  });
  await inPool(questions, OPEN, async (text, i) => {
    const [name, type] = text.split(' ');
    const theirs = await askUnbound(name, type);
    const cold = i % 4 === 0 ? createResolver(options) : undefined;
    for (const [which, resolver] of Object.entries(cold ? { warm, cold } : { warm })) {
      const ours = await askUs(resolver, name, type);
      if (JSON.stringify(ours) !== JSON.stringify(theirs))
        differences.push(
          `${text}: ${which} ${JSON.stringify(ours)}, Unbound ${JSON.stringify(theirs)}`,
        );
    }
    cold?.close();
    counts[theirs.status]++;
  });
  const compared = counts.secure + counts.insecure + counts.bogus;
  console.log(`\nCompared ${compared} questions with Unbound: ${JSON.stringify(counts)}`);
  assert.equal(differences, []);
  assert.ok(
    compared === AMOUNT && Object.values(counts).every((count) => count > AMOUNT / 10),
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

// The server `root` on a tree of separate NSD servers, beside an Unbound that iterates from the same hints.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { selfSigned } from '../support/certificate.js';
import { jsonLines, realmproof } from '../support/command.js';
import {
  amountOfQuestions,
  askUnboundAt,
  askUs,
  distinctQuestions,
} from '../support/differential.js';
import { STRIPPERS } from '../support/forwarders.js';
import { LAB_ZONES } from '../support/lab-zones.js';
import { inPool } from '../support/pool.js';
import { closeServers } from '../support/servers.js';
import { type NameServer, startTree } from '../support/tree.js';

const AMOUNT = amountOfQuestions(600);
const OPEN = 16;
const VALIDATING = '127.53.1.1';
const RECURSIVE = '127.53.1.2';

/** An authoritative server follows an alias as far as its own zones go, and may end in a referral. */
const ALIASES = [
  'to-child CNAME www.sub.example.com.',
  'to-far CNAME www.far.down.example.org.',
  'to-far-void CNAME nope.far.down.example.org.',
  'to-open-child CNAME www.open.down.example.org.',
  'to-cut CNAME far.down.example.org.',
  'to-pool CNAME x.pool.example.net.',
  'to-alias CNAME to-org.example.com.',
  'to-back CNAME to-child.example.org.',
  '*.away CNAME www.p384.example.',
  'into DNAME down.example.org.',
];
const HOSTS = LAB_ZONES.find(({ name }) => name === 'example.net.').records;
const MORE_ZONES = [
  { name: 'lame.example.' },
  { name: 'silent.example.' },
  { name: 'stale.example.' },
  { name: 'a.b.co.example.', denial: 'nsec3' },
  { name: 'kid.sub.example.com.' },
  { name: 'guest.example.com.', signed: false },
  { name: 'guest.example.net.', signed: false },
  { name: 'kid.example.net.' },
  { name: 'kid.far.down.example.org.' },
  { name: 'arpa.' },
  { name: 'home-lab.arpa.' },
].map((zone) => ({ ...zone, records: HOSTS }));
const ZONES = [...LAB_ZONES, ...MORE_ZONES].map((zone) =>
  zone.records ? { ...zone, records: [...zone.records, ...ALIASES] } : zone,
);
const DEAD_ZONES = [{ name: 'all-lame.example.' }, { name: 'all-silent.example.' }];

const PLACED: Omit<NameServer, 'address'>[] = [
  // As on the Internet, the root servers also have a top-level domain.
  { host: 'a.root-servers.net.', zones: ['.', 'arpa.'] },
  // These two also have a zone further down, but not the zones between.
  { host: 'ns.com.', zones: ['com.', 'kid.sub.example.com.'] },
  { host: 'ns.org.', zones: ['org.', 'open.down.example.org.'] },
  { host: 'ns.net.', zones: ['net.'] },
  { host: 'ns.example.', zones: ['example.'] },
  // A signed and an unsigned child are on their parent's server.
  { host: 'ns.example.com.', zones: ['example.com.', 'sub.example.com.', 'guest.example.com.'] },
  // This one has a grandchild.
  { host: 'ns.example.org.', zones: ['example.org.', 'kid.far.down.example.org.'] },
  // example.net has no glue, and neither have the zones of the host within it.
  { host: 'ns2.example.org.', zones: ['example.net.', 'open.com.'] },
  { host: 'ns.far.down.example.org.', zones: ['far.down.example.org.', 'guest.example.net.'] },
  { host: 'ns.lame.example.', zones: ['lame.example.', 'all-lame.example.'], fault: 'lame' },
  {
    host: 'ns.silent.example.',
    zones: ['silent.example.', 'all-silent.example.'],
    fault: 'silent',
  },
  {
    host: 'ns.stale.example.',
    zones: ['stale.example.'],
    tamper: (text) => text.replaceAll('realm=', 'realm=old.'),
  },
];
const isWellPlaced = (zone) =>
  PLACED.some(({ zones, fault, tamper }) => zones.includes(zone) && !fault && !tamper);
const SERVERS: NameServer[] = [
  ...PLACED,
  {
    host: 'ns.example.net.',
    zones: ZONES.map(({ name }) => name).filter((zone) => !isWellPlaced(zone)),
  },
].map((server, i) => ({ ...server, address: `127.53.0.${i + 1}` }));

async function start() {
  const tree = await startTree([...ZONES, ...DEAD_ZONES], SERVERS);
  const port = await tree.startUnbound(VALIDATING, 'validator iterator');
  await tree.startUnbound(RECURSIVE, 'iterator');
  const { anchors, rootHints } = tree;
  return {
    tree,
    askUnbound: (name, type) => askUnboundAt(port, name, type),
    newResolver: (options = {}) =>
      createResolver({ servers: ['root'], anchors, rootHints, ...options }),
  };
}
let started: ReturnType<typeof start>;
const shared = () => (started ??= start());
test.after(closeServers);

const PREFIXES = [
  '',
  'www.',
  'plain.',
  'big.',
  'deep.',
  'a.b.deep.',
  'pool.',
  '*.pool.',
  'fixed.pool.',
  'alias.',
  'any.',
  'to-org.',
  'to-void.',
  'to-open.',
  'to-broken.',
  'www.moved.',
  'down.',
  'to-child.',
  'to-far.',
  'to-far-void.',
  'to-open-child.',
  'to-cut.',
  'to-pool.',
  'to-alias.',
  'to-back.',
  'x.away.',
  'www.far.into.',
  'www.open.into.',
  'co.',
  'b.co.',
];

function questionsOnTree() {
  return distinctQuestions(AMOUNT, {
    prefixes: PREFIXES,
    zones: ZONES,
    types: 'TXT TXT TXT A A MX NS CNAME SOA DS DNSKEY'.split(' '),
    // Each zone's DS RRset and its truncated answer, and the DS of an alias to its own zone's apex.
    first: [
      ...ZONES.slice(1).flatMap(({ name }) => [`${name} DS`, `big.${name} TXT`]),
      'to-cut.far.down.example.org. DS',
    ],
  });
}

/** Puts each question to Unbound, to a fresh resolver, and to one that gets them all. */
async function compare(questions: string[], servers: string[]) {
  const { askUnbound, newResolver } = await shared();
  const warm = newResolver({ servers });
  const counts = { secure: 0, insecure: 0, bogus: 0 };
  const differences = [];
  await inPool(questions, OPEN, async (text) => {
    const [name, type] = text.split(' ');
    const theirs = await askUnbound(name, type);
    const fresh = newResolver({ servers });
    for (const [which, resolver] of Object.entries({ fresh, warm })) {
      const ours = await askUs(resolver, name, type);
      if (JSON.stringify(ours) !== JSON.stringify(theirs))
        differences.push(
          `${text}: ${which} ${JSON.stringify(ours)}, Unbound ${JSON.stringify(theirs)}`,
        );
    }
    fresh.close();
    counts[theirs.status]++;
  });
  warm.close();
  assert.equal(differences, []);
  return counts;
}

test(`${AMOUNT} questions get the verdict and records of an iterating Unbound`, async () => {
  const counts = await compare(questionsOnTree(), ['root']);
  console.log(`\nCompared ${AMOUNT} questions with iterating Unbound: ${JSON.stringify(counts)}`);
  assert.ok(
    Object.values(counts).every((count) => count > AMOUNT / 20),
    JSON.stringify(counts),
  );
});

async function askFresh(name, options = {}) {
  const resolver = (await shared()).newResolver(options);
  try {
    return await resolver.resolve(name, 'TXT');
  } finally {
    resolver.close();
  }
}

test('a cold lookup three zones deep takes six queries', async () => {
  const { tree } = await shared();
  const hosts = ['a.root-servers.net.', 'ns.com.', 'ns.example.com.'];
  const before = hosts.map(tree.queries);
  assert.is((await askFresh('www.example.com')).status, 'secure');
  assert.equal(
    hosts.map((host, i) => tree.queries(host) - before[i]),
    [2, 2, 2],
  );
});

for (const fault of ['lame', 'silent', 'stale']) {
  test(`a ${fault} server is asked first, and gives way to the zone's other one`, async () => {
    const { tree } = await shared();
    // Only the faulty server has glue.
    const before = tree.queries(`ns.${fault}.example.`);
    const { status, records } = await askFresh(`www.${fault}.example`);
    assert.equal(
      [status, ...records.map(({ data }) => data)],
      ['secure', '"v=krb1; realm=www.example.net"'],
    );
    assert.ok(tree.queries(`ns.${fault}.example.`) > before);
  });
}

for (const fault of ['lame', 'silent']) {
  test(`a zone with only a ${fault} server is Indeterminate, and the reason names it`, async () => {
    const zone = `all-${fault}.example.`;
    const { status, reason } = await askFresh(`www.${zone}`, { timeoutMs: 3000 });
    assert.is(status, 'indeterminate');
    assert.match(reason.message, `the servers of ${zone}`);
    // The root has just replied, so an encrypted server would not help.
    assert.is(reason.hints, undefined);
  });
}

test('a recursive server in the place of the root is named as interception', async () => {
  const rootHints = `. NS a.root-servers.net.\na.root-servers.net. A ${RECURSIVE}\n`;
  const { status, reason } = await askFresh('www.example.com', { rootHints });
  assert.is(status, 'indeterminate');
  assert.match(reason.message, 'port 53 intercepted');
});

/** An answer, a denial, a wildcard, an alias into another zone, and a zone with no glue. */
const REALMS = {
  'www.example.com': 'WWW.EXAMPLE.COM',
  'nope.example.org': 'EXAMPLE.ORG',
  'x.pool.example.com': 'POOL.EXAMPLE.COM',
  'to-org.example.com': 'WWW.EXAMPLE.ORG',
  'www.p384.example': 'WWW.P384.EXAMPLE',
};

for (const [name, startStripper] of Object.entries(STRIPPERS)) {
  test(`behind ${name}, root finds realms and gets Unbound's verdicts`, async () => {
    const { tree, newResolver } = await shared();
    const { cert, key } = selfSigned();
    const tls = {
      ca: cert,
      caFile: tree.file('tls.pem', cert),
      keyFile: tree.file('tls.key', key),
    };
    const { servers, stop } = await startStripper({ ...tree, ...tls }, RECURSIVE);
    const alone = newResolver({ servers: [servers.udp] });
    const withRoot = newResolver({ servers: [servers.udp, 'root'] });
    try {
      for (const [host, realm] of Object.entries(REALMS)) {
        assert.is((await alone.findRealm(host)).status, 'bogus', host);
        const { status, realms } = await withRoot.findRealm(host);
        assert.equal([status, realms], ['secure', [realm]], host);
      }
      const some = questionsOnTree().filter((_, i) => i % 7 === 0);
      await compare(some, [servers.udp, 'root']);
    } finally {
      alone.close();
      withRoot.close();
      await stop();
    }
  });
}

test('the command finds realms with --server root and --root-hints', async () => {
  const { tree } = await shared();
  const flags = ['--server', 'root', '--root-hints', tree.hintsFile, '--anchors', tree.anchorFile];
  const args = ['realm', ...Object.keys(REALMS), '--json', ...flags];
  const { status, stdout, stderr } = await realmproof(args);
  assert.is(status, 0, stderr);
  assert.equal(
    jsonLines(stdout).flatMap(({ realms }) => realms),
    Object.values(REALMS),
  );
});

test.run();

// The server `root` on a generated tree whose servers break the rules as real ones do. Wherever an
// iterating Unbound gets an answer, `root` must get the same. QUIRKS_SEED picks another tree.
import { isDeepStrictEqual } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { verdictOf } from '../support/differential.js';
import { askFreshUnbound } from '../support/fresh-unbound.js';
import { inPool } from '../support/pool.js';
import { QUIRKS, startQuirkyProxy, startWrongServer } from '../support/quirks.js';
import { type Site, type SiteQuestion, generateTree } from '../support/quirky-tree.js';
import { closeServers } from '../support/servers.js';
import { type Tree, startTree } from '../support/tree.js';

type Answered = SiteQuestion & { theirs: Awaited<ReturnType<typeof askFreshUnbound>> };
type Difference = Answered & { ours: string };

const SEED = process.env.QUIRKS_SEED || '1';
const OPEN = 24;
const { zones, servers, questions } = generateTree(SEED);

function withProxy(server: (typeof servers)[number], seen: Set<string>) {
  const { host, address, quirks } = server;
  if (quirks.length === 0) return server;
  const inData = quirks.map((name) => QUIRKS[name].ownRecords).find(Boolean);
  return {
    ...server,
    ownRecords: inData?.(host, address),
    startProxy: (port: number) => startQuirkyProxy(server, port, seen),
  };
}

/** Starts the tree, and puts every question to Unbound. */
async function start() {
  const seen = new Set<string>();
  await startWrongServer();
  const tree = await startTree(
    zones,
    servers.map((server) => withProxy(server, seen)),
  );
  const verdicts = [];
  await inPool(questions, OPEN, async ({ name, type }, i) => {
    verdicts[i] = await askFreshUnbound(tree, name, type);
  });
  const answered: Answered[] = questions
    .map((question, i) => ({ ...question, theirs: verdicts[i] }))
    .filter(({ theirs }) => theirs);
  return { tree, answered, seen };
}
let started: ReturnType<typeof start>;
const shared = () => (started ??= start());
test.after(closeServers);

const newResolver = ({ anchors, rootHints }: Tree) =>
  createResolver({ servers: ['root'], anchors, rootHints });
const quirksOf = ({ sites }: SiteQuestion) => [...new Set(sites.flatMap(({ quirks }) => quirks))];
const brief = (verdict: object) => JSON.stringify(verdict).replace(/(\d)\1{20,}/g, '$1…');

function describeSite(site: Site): string[] {
  const signing = site.zones.map(
    ({ name, signed, denial }) => `${name} ${signed ? denial : 'unsigned'}`,
  );
  const quirky = site.servers.filter((server) => server.zones.includes(site.apex));
  return [
    `zones: ${signing.join(', ')}`,
    ...quirky.map(({ host, quirks }) => `${host}: ${quirks.join('; ') || 'no quirk'}`),
  ];
}

function describe({ name, type, sites, ours, theirs }: Difference): string {
  const lines = [`root:    ${ours}`, `Unbound: ${brief(theirs)}`, ...sites.flatMap(describeSite)];
  return [`${name} ${type}`, ...lines].join('\n    ');
}

/** Counts the differences that only one quirk can have caused, since those say what to mend. */
function summary(differences: Difference[]): string[] {
  const causes = differences.map(quirksOf).map((all) => (all.length > 1 ? 'several' : all[0]));
  return [...new Set(causes)]
    .sort()
    .map(
      (cause) => `  ${causes.filter((one) => one === cause).length} with ${cause ?? 'no quirk'}`,
    );
}

/** Fails with every question for which `resolve` does not give Unbound's answer. */
async function compare(answered: Answered[], resolve): Promise<void> {
  const differences: Difference[] = [];
  await inPool(answered, OPEN, async (question) => {
    const outcome = await resolve(question.name, question.type);
    const ours = verdictOf(outcome);
    if (isDeepStrictEqual(ours, question.theirs)) return;
    differences.push({ ...question, ours: `${brief(ours)} ${outcome.reason?.message ?? ''}` });
  });
  const total = `${differences.length} of ${answered.length} differ with QUIRKS_SEED=${SEED}:`;
  if (differences.length === 0) return;
  console.log(`\n${differences.map(describe).sort().join('\n')}`);
  assert.unreachable([total, ...summary(differences)].join('\n'));
}

test('Unbound answers most questions on the tree, with every kind of verdict', async () => {
  const { answered } = await shared();
  console.log(`\nUnbound answered ${answered.length} of ${questions.length} with seed ${SEED}`);
  assert.ok(answered.length > 0.8 * questions.length);
  const kinds = answered.map(({ theirs }) => `${theirs.status} ${theirs.result}`);
  assert.is(new Set(kinds).size, 6, [...new Set(kinds)].join(', '));
});

test('a cold resolver gets each answer that Unbound gets', async () => {
  const { tree, answered } = await shared();
  await compare(answered, (name, type) => {
    const cold = newResolver(tree);
    return cold.resolve(name, type).finally(() => cold.close());
  });
});

test('a resolver that gets all the questions gets each answer that Unbound gets', async () => {
  const { tree, answered } = await shared();
  const warm = newResolver(tree);
  await compare(answered, (name, type) => warm.resolve(name, type)).finally(() => warm.close());
});

// This comes last, since only `root` sends minimised queries.
test('every quirk has shown in a reply, and Unbound got answers in spite of it', async () => {
  const { answered, seen } = await shared();
  const overcome = new Set(answered.filter(({ sites }) => sites.length === 1).flatMap(quirksOf));
  const missing = Object.keys(QUIRKS).filter((name) => !seen.has(name) || !overcome.has(name));
  assert.equal(missing, []);
});

test.run();

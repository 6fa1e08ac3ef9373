// The worst replies at each entry point: how long one holds up the event loop, and the CPU time of
// the whole call. The times include those of the servers, which send replies that are already made.
import { createResolver } from '../dist/index.js';
import { nodePlatform } from '../src/api/node.js';
import { ENTRY_POINTS, repliesIn } from '../test/support/entry-points.js';
import { virtualPlatform } from '../test/support/resolvers.js';
import { closeServers } from '../test/support/servers.js';
import { rr } from '../test/support/signer.js';
import { DEEP, WORST, hostileZone, mailExchangers } from '../test/support/worst-replies.js';
import { QUICK, check, median, target } from './measure.js';

async function cpuTime(call): Promise<number> {
  const before = process.cpuUsage();
  await call();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** This polls, so it has runs of its own, whose CPU time is not counted. */
async function longestBlock(call): Promise<number> {
  let longest = 0;
  let last = performance.now();
  function tick() {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }
  const timer = setInterval(tick, 1);
  await call();
  clearInterval(timer);
  tick();
  return longest;
}

async function medianOf(measure, call): Promise<number> {
  const taken = [];
  while (taken.length < (QUICK ? 1 : 3)) taken.push(await measure(call));
  return median(taken);
}

/** The figures of one kind of reply, by entry point. */
async function suffer(zone) {
  const drawn = await repliesIn(zone, virtualPlatform);
  const cpu = {};
  let blocked, verdict;
  for (const [name, prepare] of Object.entries(ENTRY_POINTS)) {
    const call = await prepare(zone, nodePlatform, drawn);
    const [result] = await call(); // signs and encodes the replies
    cpu[name] = await medianOf(cpuTime, call);
    if (name === 'lookup') {
      blocked = await medianOf(longestBlock, call);
      verdict = result.reason?.code ?? result.status ?? 'secure';
    }
    closeServers();
  }
  return { cpu, blocked, verdict, responses: drawn.length };
}

export async function replies() {
  const names = Object.keys(ENTRY_POINTS);
  console.log(`  ms blocked by a lookup, and ms of CPU for ${names.join(', ')}`);
  const rows = [];
  for (const [what, make] of Object.entries(WORST)) {
    const row = await suffer(make());
    const figures = [row.blocked, ...names.map((name) => row.cpu[name])];
    const columns = figures.map((ms) => ms.toFixed(0).padStart(6)).join('');
    console.log(`${columns}  ${what} (${row.verdict}, ${row.responses} replies)`);
    rows.push(row);
  }
  target('longest block of the event loop', Math.max(...rows.map((row) => row.blocked)), 50, 'ms');
  for (const name of names)
    target(`most CPU time for ${name}`, Math.max(...rows.map(({ cpu }) => cpu[name])), 500, 'ms');
}

async function liveBytes() {
  for (let i = 0; i < 3; i++) await new Promise((done) => setTimeout(done, 10, globalThis.gc()));
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export async function cache() {
  for (const labels of [0, 20, 110]) {
    const { base, reply } = hostileZone({}, (response, name, type, zone) =>
      type === 'MX'
        ? { answer: zone.sign(mailExchangers(name).map((rdata) => rr(name, type, rdata))) }
        : response,
    );
    const names = Array.from(
      { length: QUICK ? 2 : 20 },
      (_, i) => `h${i}.${DEEP.slice(-2 - 2 * labels)}`,
    );
    const filled = async () => {
      const resolver = createResolver({ ...base, transport: async (query) => reply(query) });
      for (const name of names)
        check((await resolver.resolve(name, 'MX')).records.length === 4000, name);
      return resolver;
    };
    const resolvers = [await filled()];
    const before = await liveBytes();
    resolvers.push(await filled());
    const mib = ((await liveBytes()) - before) / 2 ** 20;
    target(`${names.length} sets of 4,000 MX records of ${labels + 2} labels`, mib, 16, 'MiB');
    for (const resolver of resolvers) resolver.close();
  }
}

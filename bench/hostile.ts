// The worst replies: how long one holds up the event loop, and the CPU time of the whole lookup.
import { createResolver } from '../dist/index.js';
import { DEEP, WORST, hostileZone, mailExchangers } from '../test/support/worst-replies.js';
import { rr } from '../test/support/signer.js';
import { QUICK, check, median, target } from './measure.js';

/** Replies arrive one to a turn of the event loop, as they do from a socket. */
async function suffer({ base, reply, call }) {
  const arriving = [];
  const transport = (query) => new Promise((resolve) => arriving.push(() => resolve(reply(query))));
  let blocked = 0;
  let last = performance.now();
  let lastReply = last;
  let isDone = false;
  setImmediate(function tick() {
    blocked = Math.max(blocked, performance.now() - last);
    last = performance.now();
    if (arriving.length > 0) lastReply = last;
    arriving.shift()?.();
    // Spinning through the resolver's pauses would count as its CPU time.
    if (isDone) return;
    if (last - lastReply < 2) setImmediate(tick);
    else setTimeout(tick, 5);
  });
  const before = process.cpuUsage();
  const result = await call(createResolver({ ...base, transport, timeoutMs: 10_000 }));
  const { user, system } = process.cpuUsage(before);
  isDone = true;
  return {
    blocked: Math.max(blocked, performance.now() - last),
    cpu: (user + system) / 1000,
    verdict: result.reason?.code ?? result.status ?? 'secure',
  };
}

export async function replies() {
  const rows = [];
  for (const [what, make] of Object.entries(WORST)) {
    const zone = make();
    await suffer(zone); // signs and encodes the replies
    const runs = [];
    while (runs.length < (QUICK ? 1 : 5)) runs.push(await suffer(zone));
    const [blocked, cpu] = ['blocked', 'cpu'].map((key) => median(runs.map((run) => run[key])));
    const [first, second] = [blocked, cpu].map((ms) => ms.toFixed(0).padStart(4));
    console.log(`  ${first} ms blocked, ${second} ms of CPU: ${what} (${runs[0].verdict})`);
    rows.push({ blocked, cpu });
  }
  target('longest block of the event loop', Math.max(...rows.map((row) => row.blocked)), 50, 'ms');
  target('most CPU time for a lookup', Math.max(...rows.map((row) => row.cpu)), 500, 'ms');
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

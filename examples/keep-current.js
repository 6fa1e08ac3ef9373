// A long-running resolver that follows key rollovers. It looks up each name on standard input.
//   node examples/keep-current.js STATE-FILE [SERVER [FIRST-ANCHOR-FILE]]
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { createResolver, updateAnchors } from 'realmproof';

const [stateFile, server, anchorFile] = process.argv.slice(2);
const options = { servers: server && [server], anchors: anchorFile && readFileSync(anchorFile) };
let state = existsSync(stateFile) ? readFileSync(stateFile, 'utf8') : undefined;
let resolver;

// An error here ends the program. That is meant: with no anchor left, `createResolver` throws, and
// to go on with the old resolver would be to trust a revoked key.
async function refresh() {
  const update = await updateAnchors(state, options);
  ({ state } = update);
  if (update.changed) {
    writeFileSync(`${stateFile}.new`, state, { flush: true });
    renameSync(`${stateFile}.new`, stateFile);
  }
  for (const { zone, changes, reason } of update.zones) {
    for (const { keyTag, to } of changes) console.error(`${zone} key ${keyTag} is now ${to}`);
    if (reason) console.error(`${zone} was not updated: ${reason.message}`);
  }
  // A new resolver has an empty cache, so nothing that a revoked key vouched for lives on. The old
  // one finishes its lookups, and closes its connections when they are idle.
  if (!resolver || update.zones.some(({ changes }) => changes.length > 0))
    resolver = createResolver({ ...options, anchors: state });
  setTimeout(() => void refresh(), Date.parse(update.nextUpdate) - Date.now()).unref();
}

await refresh();
for await (const name of createInterface({ input: process.stdin })) {
  const { status, records } = await resolver.resolve(name, 'A');
  console.log(name, status, ...records.map(({ data }) => data));
}

// The functions that depend on the runtime, for Node and those that imitate it.
import { ROOT_HINTS } from '../anchors/root-anchors.generated.js';
import { createNodeCrypto, createPooledCrypto } from '../crypto/node.js';
import { badOption } from '../errors.js';
import { systemClock } from '../resolver/clock.js';
import { readRootHints } from '../resolver/root/hints.js';
import { createRoot } from '../resolver/root/root.js';
import { TIMING } from '../resolver/timing.js';
import type { Channel, ConnectOptions } from '../transport/channel.js';
import { reusing } from '../transport/connection.js';
import { fetchChannels, isWorkerd } from '../transport/doh-fetch.js';
import { httpsConnection } from '../transport/doh-node.js';
import { DOH_METHODS } from '../transport/doh.js';
import type { ServerAddress } from '../transport/server-address.js';
import { connectTcp, connectTls } from '../transport/sockets.js';
import { streamConnection } from '../transport/stream.js';
import { systemServers } from '../transport/system-servers.js';
import { udpChannel } from '../transport/udp.js';
import { decodeText } from '../wire/text/files.js';
import { checkAnchorsOn } from './anchors.js';
import { nodeHeap } from './node-heap.js';
import type { ResolverOptions } from './options.js';
import { checkZoneOn } from './publishing.js';
import type { Bound, Platform } from './platform.js';
import { createResolverOn } from './resolver.js';
import { updateAnchorsOn } from './update-anchors.js';
import { runVectorOn } from './vector.js';
import { verifyCapturesOn } from './verify.js';

export function channelsFor(
  { ca, lookup }: ResolverOptions,
  isBackground = false,
): (server: ServerAddress) => Channel[] {
  const connect = { ca: certificatesFrom(ca), lookup, idleMs: TIMING.idleMs, isBackground };
  // workerd has Node's modules, but no HTTP behind them.
  return (server) =>
    isWorkerd() && server.scheme === 'https'
      ? fetchChannels(server, connect)
      : nodeChannels(server, connect);
}

export const nodePlatform: Platform = {
  createCrypto: createNodeCrypto,
  createBulkCrypto: createPooledCrypto,
  heap: nodeHeap,
  channels: (options) => channelsFor(options),
  clock: systemClock,
  hasSockets: () => !isWorkerd(),
  root: {
    readHints: (text) => readRootHints(decodeText(text ?? ROOT_HINTS)),
    create: createRoot,
  },
  defaultServers: systemServers,
};

/**
 * Makes a validating resolver with a cache of its own. In a browser there is no default server, so
 * it needs `https://` servers or a `transport`.
 * @throws `bad-option` or `bad-anchors`, as a `RealmproofError`.
 * @example
 * const resolver = createResolver({ servers: ['tls://192.0.2.53#dns.example'] });
 * const { outcome, realms } = await resolver.findRealm('www.example.com');
 */
export const createResolver: Bound<typeof createResolverOn> = /* @__PURE__ */ createResolverOn.bind(
  undefined,
  nodePlatform,
);

/**
 * Runs the content of one test vector, and sends no packet.
 * @throws `bad-vector` if it cannot be run. A wrong result is no error: see `passed`.
 * @example const { passed, mismatches } = await runVector(readFileSync('vector.json'));
 */
export const runVector: Bound<typeof runVectorOn> = /* @__PURE__ */ runVectorOn.bind(
  undefined,
  nodePlatform,
);

/**
 * Judges each response in the captures by itself, so that a forged one beside a genuine one shows up.
 * @throws `bad-capture`, naming the file and the place, or `bad-option`.
 * @example
 * const file = { name: 'dns.pcap', open: () => createReadStream('dns.pcap') };
 * for await (const { place, status } of verifyCaptures([file])) console.log(place, status);
 */
export const verifyCaptures: Bound<typeof verifyCapturesOn> = /* @__PURE__ */ verifyCapturesOn.bind(
  undefined,
  nodePlatform,
);

/**
 * Validates the DNSKEY RRset of each anchored zone, and reports keys that are new or revoked.
 * @throws `bad-option` or `bad-anchors`. A failed lookup is no error: see each zone's `status`.
 * @example const [root] = await checkAnchors();
 */
export const checkAnchors: Bound<typeof checkAnchorsOn> = /* @__PURE__ */ checkAnchorsOn.bind(
  undefined,
  nodePlatform,
);

/**
 * Applies RFC 5011 to each anchored zone, and touches no file. `state` is what the last call gave.
 * With none yet, it starts from `options.anchors`. `onResponse` also gets the replies that the verdict
 * does not rest on, since one of them may revoke a key.
 * @throws `bad-anchors` if the state is damaged. A failed lookup is no error: see `zones`.
 * @example
 * const { state, changed } = await updateAnchors(stored);
 * if (changed) await store(state);
 */
export const updateAnchors: Bound<typeof updateAnchorsOn> = /* @__PURE__ */ updateAnchorsOn.bind(
  undefined,
  nodePlatform,
);

/**
 * Reads a zone file, signed or not, and finds what would keep clients from its realms. In a signed
 * zone it verifies every signature with the zone's own keys, and the NSEC or NSEC3 chain.
 *
 * @example
 * const { problems } = await checkZone(createReadStream('db.example'), { origin: 'example.com' });
 * @throws {RealmproofError} `bad-text` if the file cannot be read as a zone, `bad-name` for a bad
 * `origin`, `bad-anchors` for a bad `ds`, or `bad-option`.
 */
export const checkZone: Bound<typeof checkZoneOn> = /* @__PURE__ */ checkZoneOn.bind(
  undefined,
  nodePlatform,
);

function certificatesFrom(ca: ResolverOptions['ca']): string | undefined {
  const text = ca === undefined ? undefined : decodeText(ca);
  if (text === undefined || /-----BEGIN [A-Z ]*CERTIFICATE-----/.test(text)) return text;
  throw badOption('the option ca holds no PEM certificate');
}

/** The ways to reach a server on Node: the usual channel, and then its TCP or POST fallback if it has one. */
function nodeChannels(server: ServerAddress, options: ConnectOptions): Channel[] {
  const { scheme } = server;
  if (scheme === 'https')
    return DOH_METHODS.map((method) => reusing(() => httpsConnection(server, method, options)));
  const encrypted = scheme === 'tls';
  const stream = reusing(() =>
    streamConnection(
      encrypted ? connectTls(server, options) : connectTcp(server),
      encrypted,
      options.idleMs,
    ),
  );
  return scheme === 'udp' ? [udpChannel(server, options.isBackground), stream] : [stream];
}

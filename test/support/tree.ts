// Zones on separate NSD servers, each on port 53 of a loopback address, so that they are found only by
// following referrals from the tree's own root hints. It runs only under scripts/isolated.sh.
import { readFileSync } from 'node:fs';
import { run, scratch } from './command.js';
import { requireIsolation } from './isolation.js';
import {
  daemon,
  freePort,
  signTree,
  startNsd,
  startRelay,
  tool,
  unboundOnLoopback,
} from './lab.js';
import { streamServer, udpServer } from './servers.js';
import { within } from './zone.js';

export interface NameServer {
  host: string;
  address: string;
  /** The zones that are delegated to it. */
  zones: string[];
  /** A lame server has none of its zones. A silent one takes queries and sends nothing. */
  fault?: 'lame' | 'silent';
  /** Changes the text of each zone that it serves. */
  tamper?: (text: string) => string;
  /** What its own zone says of the host, in place of its address. The glue stays right. */
  ownRecords?: string[];
  /** Starts something else on port 53 of the address, and is given NSD's port on 127.0.0.1. */
  startProxy?: (port: number) => Promise<unknown>;
}

/** Gives each zone its NS records, and the addresses of the hosts in it and of the glue below it. */
function withNameServers(zones, servers: NameServer[]) {
  const zonesAbove = (host: string) =>
    zones.filter(({ name }) => within(host, name)).sort((a, b) => b.name.length - a.name.length);
  return zones.map((zone) => {
    const addresses = servers.flatMap(({ host, address, zones: served, ownRecords }) => {
      const [own, parent] = zonesAbove(host);
      const glue = [`${host} A ${address}`];
      if (zone === own) return ownRecords ?? glue;
      return zone === parent && served.includes(own.name) ? glue : [];
    });
    return {
      ...zone,
      records: [...(zone.records ?? []), ...addresses],
      nameServers: servers.filter((one) => one.zones.includes(zone.name)).map(({ host }) => host),
    };
  });
}

/** Whether a server gives any reply, even a refusal. */
async function replies(address: string, port: number): Promise<boolean> {
  const args = [`@${address}`, '-p', String(port), '+tcp', '+tries=1', '+time=1', '.', 'SOA'];
  return (await run(tool('dig'), args)).status === 0;
}

/** Gives a function that counts the server's queries so far. */
async function startServer(server: NameServer, signed, delayMs: number): Promise<() => number> {
  const { address, zones, fault, tamper } = server;
  if (fault === 'silent') {
    const where = { host: address, port: 53 };
    await streamServer(() => {}, where);
    const { queries } = await udpServer(() => {}, where);
    return () => queries.length;
  }
  const file = scratch();
  const served = signed
    .filter(({ name }) => fault !== 'lame' && zones.includes(name))
    .map(({ name, path }) => ({
      name,
      path: tamper ? file(`${name}zone`, tamper(readFileSync(path, 'utf8'))) : path,
    }));
  const relay = delayMs > 0 ? (port: number) => startRelay(address, port, delayMs) : undefined;
  const startProxy = server.startProxy ?? relay;
  const [host, port] = startProxy ? ['127.0.0.1', await freePort()] : [address, 53];
  const count = await startNsd(file, `${host}@${port}`, served, true, () => replies(host, port));
  await startProxy?.(port);
  return count;
}

export type Tree = Awaited<ReturnType<typeof startTree>>;

/** `zones` are as for `startLab`. With `delayMs`, each NSD is that far away. */
export async function startTree(zones, servers: NameServer[], { delayMs = 0 } = {}) {
  requireIsolation();
  const file = scratch();
  const signed = signTree(file, withNameServers(zones, servers));
  const anchors = signed.at(-1).ds;
  const anchorFile = file('root.ds', `${anchors}\n`);
  const rootHints = servers
    .filter((server) => server.zones.includes('.'))
    .map(({ host, address }) => `. 3600 NS ${host}\n${host} 3600 A ${address}\n`)
    .join('');
  // The PowerDNS of forwarders.ts writes a root.hints of its own here.
  const hintsFile = file('named.root', rootHints);
  const counters = await Promise.all(servers.map((one) => startServer(one, signed, delayMs)));

  /** An iterating Unbound with the same hints. It listens on 127.0.0.1, and on port 53 of `address`. */
  async function startUnbound(address: string, modules: string): Promise<number> {
    const port = await freePort();
    const config = `server:
      interface: 127.0.0.1@${port}
      interface: ${address}@53
      ${unboundOnLoopback(file())}
      do-ip6: no
      incoming-num-tcp: 100
      module-config: "${modules}"
      root-hints: "${hintsFile}"
      trust-anchor-file: "${anchorFile}"
      trust-anchor-signaling: no
      qname-minimisation: no
      aggressive-nsec: no
      harden-below-nxdomain: no\n`;
    const args = ['-d', '-c', file(`unbound-${port}.conf`, config)];
    await daemon('unbound', args, () => replies(address, 53));
    return port;
  }

  return {
    anchors,
    anchorFile,
    rootHints,
    hintsFile,
    file,
    startUnbound,
    /** The queries so far to one server, or to them all. */
    queries: (host?: string): number =>
      counters
        .filter((_, i) => host === undefined || servers[i].host === host)
        .reduce((sum, count) => sum + count(), 0),
  };
}

// Puts each question to an iterating Unbound of its own, so that no answer depends on an earlier one.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { askUnboundAt } from './differential.js';
import { daemon, unboundOnLoopback } from './lab.js';
import type { Tree } from './tree.js';

/** Half of realmproof's deadline, so that what Unbound only just manages is not demanded. */
const PATIENCE_MS = 5000;
/** Nothing sends from a port below 1024, so these stay free between one Unbound and the next. */
const freePorts = Array.from({ length: 100 }, (_, i) => 900 + i);

/**
 * It does not minimise, since it would then fail where a minimised query is refused, and so demand
 * less. Without an outgoing IPv6 address it would not ask for its name servers' AAAA RRsets.
 * Setting up all 64,000 source ports would take most of its start.
 */
const configOf = ({ file, hintsFile, anchorFile }: Tree, port: number): string => `server:
  interface: 127.0.0.1@${port}
  ${unboundOnLoopback(file())}
  outgoing-interface: ::1
  outgoing-port-avoid: 0-61999
  outgoing-range: 128
  num-queries-per-thread: 64
  module-config: "validator iterator"
  root-hints: "${hintsFile}"
  trust-anchor-file: "${anchorFile}"
  trust-anchor-signaling: no
  qname-minimisation: no
  aggressive-nsec: no
  harden-below-nxdomain: no\n`;

/** Gives nothing if Unbound says SERVFAIL, hangs up, or takes too long. */
export async function askFreshUnbound(tree: Tree, name: string, type: string) {
  const port = freePorts.shift();
  const args = ['-d', '-c', tree.file(`unbound-${port}.conf`, configOf(tree, port))];
  const unbound = await daemon('unbound', args, (log) => log.includes('start of service'));
  try {
    const late = sleep(PATIENCE_MS, undefined, { ref: false });
    const asked = askUnboundAt(port, name, type).catch(() => undefined);
    const verdict = await Promise.race([asked, late]);
    return verdict?.status === 'bogus' ? undefined : verdict;
  } finally {
    unbound.kill();
    await once(unbound, 'exit');
    freePorts.push(port);
  }
}

// Makes every user of node:dns and node:dns/promises in this thread validate.
import dns from 'node:dns';
import { anObject, checkOptions, oneOf } from '../api/checks.js';
import { channelsFor, nodePlatform } from '../api/node.js';
import type { Platform } from '../api/platform.js';
import { badOption } from '../errors.js';
import type { Audience } from '../reason-text.js';
import { withoutPauses } from '../resolver/clock.js';
import { NODE_SERVERS, configuredServers } from '../transport/system-servers.js';
import { setupFrom, sharingChains } from './client.js';
import type { DnsResolverOptions } from './options.js';
import { Patch } from './patch.js';
import { HOSTS_FILE, checkMayRead } from './system-files.js';

/** The options of a `Resolver`, and one more. */
export interface InstallOptions extends DnsResolverOptions {
  /**
   * With `report`, the program gets Node's own answers, and the names that `enforce` would fail are
   * written to standard error. Default: `enforce`.
   */
  mode?: 'enforce' | 'report';
}

/** Takes the timers as they are now, since a test may fake them later. In the background they keep no process alive. */
function platformAsItIs(isBackground: boolean): Platform {
  const { setTimeout, clearTimeout, setImmediate } = globalThis;
  const clock = withoutPauses({
    now: performance.now.bind(performance),
    setTimer(ms, action) {
      const timer = setTimeout(() => action(), ms);
      if (isBackground) timer.unref();
      return () => clearTimeout(timer);
    },
    afterReading: (action) => void setImmediate(action),
  });
  const channels: Platform['channels'] = (options) => channelsFor(options, isBackground);
  return { ...nodePlatform, clock, channels, defaultServers: configuredServers };
}

function checkCanInstall(options: InstallOptions): void {
  if (!anObject[0](options)) throw badOption('the options must be an object');
  checkOptions({ mode: options.mode }, { mode: oneOf('enforce', 'report') });
  if (process.versions.bun ?? process.versions.deno)
    throw badOption('install needs Node: here, sockets and fetch do not go through node:dns');
  if (NODE_SERVERS in dns)
    throw badOption('node:dns validates already, by install or by realmproof/register');
}

/** `audience` is who reads the errors, and so whether they advise an option or a variable. */
export function installFor(audience: Audience, given: InstallOptions): () => void {
  checkCanInstall(given);
  const { mode, ...options } = given;
  const setup = setupFrom(
    {
      ...options,
      nodeErrorCodes: options.nodeErrorCodes ?? true,
      now: options.now ?? Date.now.bind(Date),
      // The patched `lookup` would need a server in order to find the server.
      lookup: options.lookup ?? (dns.lookup as DnsResolverOptions['lookup']),
    },
    platformAsItIs(mode === 'report'),
  );
  checkMayRead(setup.hostsFile ?? HOSTS_FILE);
  const patch = new Patch({ ...sharingChains(setup), audience }, mode === 'report');
  patch.apply();
  return () => patch.undo();
}

/**
 * Makes `node:dns` and `node:dns/promises` validate in this thread, and so `net`, `http` and `fetch`.
 * Gives a function that undoes it, though a function that was taken from `node:dns` meanwhile goes on
 * validating. It reads no variable. A `transport` or `lookup` of your own must not use the patched
 * `node:dns`, or it waits for itself.
 *
 * **Not every name is validated.** Unless `requireSecure` is set, Node's own resolver gets single
 * labels, private suffixes such as `.internal`, names whose TLD is proven absent, and `insecureZones`.
 * If the servers begin with the system's, it also gets the names that are proven to be unsigned.
 * @throws `bad-option` or `bad-anchors`, as a `RealmproofError`, also on Bun and Deno and if `node:dns`
 * validates already. Nothing is patched then.
 * @example const uninstall = install({ servers: ['tls://192.0.2.53#dns.example'] });
 */
export function install(options: InstallOptions = {}): () => void {
  return installFor('library', options);
}

// Chooses the hosts that `exec` proves, and the service of each.
import { basename } from 'node:path';
import { extractName } from '../../index.js';
import { UsageError } from '../command.js';
import type { NameToFind } from '../realm-lookups.js';
import { type ClientCommand, targetsOfEach } from './command-line.js';
import { clientFor } from './table.js';
import { type Target, UnprovenName, parseUrl, targetsInUrl, targetsInWords } from './targets.js';

type Command = Omit<ClientCommand, 'onUnknown'>;

/** Gives each host once for each of its services, and the reasons why there may be more. */
function targetsOf(given: Command): { targets: Target[]; unknown: string[] } | UnprovenName {
  const unknown: string[] = [];
  const command = { ...given, onUnknown: (why: string) => void unknown.push(why) };
  const client = clientFor(command.program);
  let found: Target[];
  try {
    found = client
      ? targetsOfEach(command, [command], client.targets)
      : targetsInWords([basename(command.program), ...command.args]);
  } catch (error) {
    if (error instanceof UnprovenName) return error;
    throw error;
  }
  const withService = new Set(found.filter(({ service }) => service).map(({ name }) => name));
  const needed = found.filter(({ name, service }) => service || !withService.has(name));
  const distinct = new Map(
    needed.map((one) => [`${one.procedure} ${one.service}/${one.name}`, one]),
  );
  return { targets: [...distinct.values()], unknown: [...new Set(unknown)] };
}

/**
 * The hosts that the command will contact, so that they need not be typed twice. No table of command
 * lines is complete, and `--strict` makes a miss harmless. So what a known client hides is only a warning.
 */
export function inferredHosts(command: Command, warn: (message: string) => void): NameToFind[] {
  const program = basename(command.program);
  const told = targetsOf(command);
  const advice = `put the hosts before --, as in: realmproof exec HOST -- ${program} ...`;
  if (told instanceof UnprovenName || (told.targets.length === 0 && !clientFor(program))) {
    const why =
      told instanceof UnprovenName
        ? told.message
        : 'the command has no URL or user@host that names a host';
    throw new UsageError(`cannot tell which host ${program} will contact: ${why}; ${advice}`);
  }
  const { targets, unknown } = told;
  if (unknown.length > 0 || targets.length === 0) {
    const why = unknown.join('; ') || 'its command line names none that can have a realm';
    warn(
      `cannot tell every host that ${program} will contact: ${why}; such a host gets no realm from DNS, so if it needs one, ${advice}`,
    );
  }
  return targets.map((target) => ({ ...target, place: '' }));
}

/**
 * Gives the hosts before `--` their service: that of their own URL, or else the one that the command
 * has for them, or else the client's. Naming the hosts is the way out where the command's cannot be
 * told, so that is no error here.
 */
export function namedHosts(names: readonly NameToFind[], command: Command): NameToFind[] {
  const client = clientFor(command.program);
  const told = client?.hasOneService ? undefined : targetsOf(command);
  const targets = told && 'targets' in told ? told.targets : [];
  const services = new Set(targets.map(({ service }) => service));
  // Where git has one protocol, a further host such as a redirect's is reached with that one too.
  const usual = client && (services.size === 1 ? targets[0].service : client.service);
  return names.flatMap((named) => {
    const url = parseUrl(named.name);
    if (url?.scheme.endsWith('+srv')) return targetsInUrl(url).map((one) => ({ ...named, ...one }));
    if (url?.service) return [{ ...named, service: url.service }];
    const host = extractName(named.name).toLowerCase().replace(/\.$/, '');
    const uses = targets.filter(
      ({ name, procedure }) =>
        name === host || (procedure === 'srv' && name.endsWith(`._tcp.${host}`)),
    );
    if (uses.length === 0) return [{ ...named, service: usual }];
    return uses.map((use) => ({
      ...named,
      ...use,
      name: use.procedure === 'srv' ? use.name : named.name,
    }));
  });
}

// Chooses the hosts that `exec` proves, and the service of each.
import { basename } from 'node:path';
import { extractName } from '../../index.js';
import { UsageError } from '../command.js';
import type { NameToFind } from '../realm-lookups.js';
import type { ClientCommand } from './command-line.js';
import { clientFor } from './table.js';
import { type Target, UnknownTarget, parseUrl, targetsInWords } from './targets.js';

/** Gives each host once for each of its services, or else the reason why they cannot be told. */
function targetsOf(command: ClientCommand): Target[] | UnknownTarget {
  let targets: Target[];
  try {
    targets = clientFor(command.program)?.targets(command) ?? targetsInWords(command.args);
  } catch (error) {
    if (error instanceof UnknownTarget) return error;
    throw error;
  }
  const withService = new Set(targets.filter(({ service }) => service).map(({ name }) => name));
  const needed = targets.filter(({ name, service }) => service || !withService.has(name));
  return [
    ...new Map(needed.map((target) => [`${target.service}/${target.name}`, target])).values(),
  ];
}

/** The hosts that the command will contact, so that they need not be typed twice. */
export function inferredHosts(command: ClientCommand): NameToFind[] {
  const targets = targetsOf(command);
  if (Array.isArray(targets) && targets.length > 0)
    return targets.map((target) => ({ ...target, place: '' }));
  const program = basename(command.program);
  const noHost = clientFor(program)
    ? 'it names none that can have a realm'
    : 'the command has no URL or user@host that names a host';
  const why = targets instanceof UnknownTarget ? targets.message : noHost;
  throw new UsageError(
    `cannot tell which host ${program} will contact: ${why}; put the hosts before --, as in: realmproof exec HOST -- ${program} ...`,
  );
}

/**
 * Gives the hosts before `--` their service: that of their own URL, or else the one that the command
 * has for them, or else the client's. Naming the hosts is the way out where the command's cannot be
 * told, so that is no error here.
 */
export function namedHosts(names: readonly NameToFind[], command: ClientCommand): NameToFind[] {
  const client = clientFor(command.program);
  const told = client?.hasOneService ? undefined : targetsOf(command);
  const targets = Array.isArray(told) ? told : [];
  const services = new Set(targets.map(({ service }) => service));
  // Where git has one protocol, a further host such as a redirect's is reached with that one too.
  const usual = client && (services.size === 1 ? targets[0].service : client.service);
  return names.flatMap((named) => {
    const ofUrl = parseUrl(named.name)?.service;
    if (ofUrl) return [{ ...named, service: ofUrl }];
    const host = extractName(named.name).toLowerCase().replace(/\.$/, '');
    const uses = targets.filter(({ name }) => name === host);
    if (uses.length === 0) return [{ ...named, service: usual }];
    return uses.map(({ service }) => ({ ...named, service }));
  });
}

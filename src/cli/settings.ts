// Turns flags and environment variables into the library's options.
import type { LookupAddress, LookupOptions } from 'node:dns';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import {
  type Capture,
  type ResolverOptions,
  type ValidationOptions,
  listAnchors,
  parseTime,
  readCapture,
  replay,
} from '../index.js';
import { anchorPathsIn, listIn, valueOf } from '../variables.js';
import { type Flags, UsageError, integerFlag } from './command.js';
import { displayName, readWhole, streamFile, withFile } from './files.js';
import { warn } from './output.js';
import { withPort } from './servers.js';

const LOOKUP_PROGRAM = `require('node:dns').lookup(process.argv[1], { all: true }, (error, addresses) =>
  console.log(JSON.stringify({ code: error?.code, addresses })))`;

/**
 * Asks the system for the address of a server that is given by name. Node cannot exit while such a
 * lookup hangs, so it is made in a child process, which can be ended.
 */
function lookUpInChild(hostname: string): Promise<LookupAddress[]> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn(process.execPath, ['-e', LOOKUP_PROGRAM, '--', hostname], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const end = (): boolean => child.kill('SIGKILL');
  process.once('exit', end);
  child.unref();
  (child.stdout as Socket).unref();
  return new Promise((resolve, reject) => {
    let output = '';
    child.stdout.on('data', (text) => (output += text));
    child.on('error', reject).on('close', (status) => {
      process.off('exit', end);
      const { code = 'failed', addresses } =
        status === 0 ? JSON.parse(output.trimEnd().split('\n').at(-1) as string) : {};
      if (addresses) resolve(addresses);
      else reject(Object.assign(new Error(`getaddrinfo ${code} ${hostname}`), { code }));
    });
  });
}

const hostLookups = new Map<string, Promise<LookupAddress[]>>();

function lookUpHost(
  hostname: string,
  { all }: LookupOptions,
  done: (error: unknown, address?: string | LookupAddress[], family?: number) => void,
): void {
  const lookup = hostLookups.get(hostname) ?? lookUpInChild(hostname);
  hostLookups.set(hostname, lookup);
  lookup.then(
    (addresses) =>
      all ? done(null, addresses) : done(null, addresses[0].address, addresses[0].family),
    (error: unknown) => {
      hostLookups.delete(hostname);
      done(error);
    },
  );
}

export function portsFrom({ port = [] }: Flags): number[] {
  return port
    .flatMap((list) => list.split(','))
    .map((text) => integerFlag('port', text, 1, 0xffff));
}

/** The options that a vector can hold. Those that were not given are left undefined. */
export function policyFrom(flags: Flags): ValidationOptions {
  const { 'min-rsa-bits': bits, 'max-nsec3-iterations': iterations } = flags;
  return {
    allowSha1: flags['allow-sha1'],
    minRsaBits: bits ? integerFlag('min-rsa-bits', bits, 512, 4096) : undefined,
    maxNsec3Iterations: iterations
      ? integerFlag('max-nsec3-iterations', iterations, 0, 2500)
      : undefined,
    insecureZones: flags['insecure-zone'],
  };
}

export function anchorPathsInEnvironment(): string[] | undefined {
  const text = valueOf(process.env.REALMPROOF_ANCHORS);
  return text === undefined ? undefined : anchorPathsIn(text, existsSync);
}

/** With `now`, a file whose anchors are all out of date is refused as well. */
export async function anchorsFrom(
  flags: Flags,
  now: (() => number) | undefined,
): Promise<ValidationOptions['anchors']> {
  const paths = flags.anchors ?? anchorPathsInEnvironment();
  if (!paths) return undefined;
  const contents: (string | Uint8Array)[] = [];
  for (const path of paths) {
    const anchors = path === 'builtin' ? path : await readWhole(path);
    const listed = await withFile(path, () => listAnchors({ anchors, now }));
    if (now && !listed.some(({ inUse }) => inUse)) {
      throw new UsageError(
        `${displayName(path)}: no usable trust anchor: none is valid at ${new Date(now()).toISOString()}`,
      );
    }
    contents.push(anchors);
  }
  return contents;
}

export function clockAt(text: string | undefined): () => number {
  if (text === undefined) return () => Date.now();
  const time = parseTime(text.trim());
  if (time < 0) throw new UsageError('--at needs a time after 1970');
  return () => time;
}

async function capturesFrom(flags: Flags): Promise<Capture[]> {
  const ports = portsFrom(flags);
  const captures: Capture[] = [];
  for (const path of flags.capture ?? []) {
    const capture = await withFile(path, () => readCapture(streamFile(path), { ports }));
    for (const warning of capture.warnings) warn(`${displayName(path)}: ${warning}`);
    captures.push(capture);
  }
  return captures;
}

function timeoutFrom({ timeout }: Flags): number | undefined {
  if (timeout === undefined) return undefined;
  if (/^\d*\.?\d+$/.test(timeout) && Number(timeout) > 0 && Number(timeout) <= 86_400)
    return Math.ceil(Number(timeout) * 1000);
  throw new UsageError(
    `--timeout needs a number of seconds above 0 and up to 86400, not "${timeout}"`,
  );
}

function serversFrom({ capture, server, 'server-port': port }: Flags): string[] | undefined {
  if (capture && port)
    throw new UsageError('--capture sends no packet; for a port in a packet capture, give --port');
  if (capture) return undefined;
  const listed = server ?? listIn(process.env.REALMPROOF_SERVERS ?? '');
  const servers = listed.length > 0 ? listed : undefined;
  return port ? withPort(servers, port) : servers;
}

export interface Settings {
  options: ResolverOptions & { now: () => number };
  /** The latest time that a capture states. */
  capturedAt: string | undefined;
}

export async function settingsFrom(flags: Flags): Promise<Settings> {
  if (flags.capture && flags.server) warn('--capture sends no packet, so --server is not used');
  if (flags.port && !flags.capture)
    throw new UsageError(
      '--port is for packet captures; write a server as ADDRESS:PORT, or give -p',
    );
  const captures = await capturesFrom(flags);
  const times = captures.map((capture) => capture.capturedAt).filter((time) => time !== undefined);
  const capturedAt = times.sort().at(-1);
  if (flags.at === 'capture' && !flags.capture)
    throw new UsageError('--at capture needs --capture');
  if (flags.at === 'capture' && !capturedAt)
    throw new UsageError('the capture does not state its time; give --at an ISO 8601 time');
  const now = clockAt(flags.at === 'capture' ? capturedAt : flags.at);
  const options = {
    ...policyFrom(flags),
    now,
    anchors: await anchorsFrom(flags, now),
    servers: serversFrom(flags),
    lookup: lookUpHost,
    transport: flags.capture && replay(...captures),
    rootHints: flags['root-hints'] === undefined ? undefined : await readWhole(flags['root-hints']),
    ca: flags.ca === undefined ? undefined : await readWhole(flags.ca),
    timeoutMs: timeoutFrom(flags),
    prefetch: !flags['no-prefetch'],
    aggressiveNsec: !flags['no-aggressive-nsec'],
    fallbackPastOtherTxt: flags['fallback-past-other-txt'],
  };
  return { options, capturedAt };
}

// Reads the options of `realmproof/register` from environment variables.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { listAnchors } from '../api/anchors.js';
import { createResolver } from '../api/node.js';
import { badOption, located, printable, quote } from '../errors.js';
import { mayRead } from '../transport/system-servers.js';
import { anchorPathsIn, listIn, valueOf } from '../variables.js';
import type { InstallOptions } from './install.js';
import { checkMayRead } from './system-files.js';

export const VARIABLES = [
  'REALMPROOF_SERVERS',
  'REALMPROOF_ANCHORS',
  'REALMPROOF_INSECURE_ZONES',
  'REALMPROOF_REQUIRE_SECURE',
  'REALMPROOF_MODE',
] as const;

type Variable = (typeof VARIABLES)[number];
export type Variables = Partial<Record<Variable, string>>;

function readList(option: 'servers' | 'insecureZones', text: string): string[] {
  const list = listIn(text);
  // The resolver knows what it takes. Making one sends nothing.
  createResolver({ [option]: list }).close();
  return list;
}

function readAnchorFile(path: string): Uint8Array {
  checkMayRead(path);
  let anchors: Uint8Array;
  try {
    anchors = readFileSync(path);
  } catch (error) {
    throw badOption(`cannot read ${printable(path)} (${(error as NodeJS.ErrnoException).code})`);
  }
  try {
    if (listAnchors({ anchors }).some(({ inUse }) => inUse)) return anchors;
    throw badOption('no trust anchor is valid at this time');
  } catch (error) {
    throw located(error, 'bad-anchors', printable(path));
  }
}

/** The full paths in `REALMPROOF_ANCHORS`, with the word `builtin` where it stands. */
export function anchorPaths(text: string, directory: string): string[] {
  const exists = (path: string): boolean =>
    mayRead(resolve(directory, path)) && existsSync(resolve(directory, path));
  return anchorPathsIn(text, exists).map((path) =>
    path === 'builtin' ? path : resolve(directory, path),
  );
}

function readAnchorFiles(text: string, directory: string): (string | Uint8Array)[] {
  return anchorPaths(text, directory).map((path) =>
    path === 'builtin' ? path : readAnchorFile(path),
  );
}

function readSwitch(text: string): boolean {
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  if (/^(0|false|no|off)$/i.test(text)) return false;
  throw badOption(`${quote(text)} is not 1, true, 0 or false`);
}

function readMode(text: string): InstallOptions['mode'] {
  const mode = text.toLowerCase();
  if (mode === 'enforce' || mode === 'report') return mode;
  throw badOption(`${quote(text)} is not enforce or report`);
}

/** An error names the variable. Paths start from `directory`. */
export function optionsFrom(variables: Variables, directory: string): InstallOptions {
  function read<T>(name: Variable, parse: (text: string) => T): T | undefined {
    const text = valueOf(variables[name]);
    try {
      return text ? parse(text) : undefined;
    } catch (error) {
      throw located(error, 'bad-option', name);
    }
  }
  return {
    servers: read('REALMPROOF_SERVERS', (text) => readList('servers', text)),
    anchors: read('REALMPROOF_ANCHORS', (text) => readAnchorFiles(text, directory)),
    insecureZones: read('REALMPROOF_INSECURE_ZONES', (text) => readList('insecureZones', text)),
    requireSecure: read('REALMPROOF_REQUIRE_SECURE', readSwitch),
    mode: read('REALMPROOF_MODE', readMode),
  };
}

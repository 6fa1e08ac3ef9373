// Reads the options of `realmproof/register` from environment variables.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { listAnchors } from '../api/anchors.js';
import { createResolver } from '../api/node.js';
import { badOption, located, printable, quote } from '../errors.js';
import type { DnsResolverOptions } from './options.js';

export const VARIABLES = [
  'REALMPROOF_SERVERS',
  'REALMPROOF_ANCHORS',
  'REALMPROOF_INSECURE_ZONES',
  'REALMPROOF_REQUIRE_SECURE',
] as const;

type Variable = (typeof VARIABLES)[number];
export type Variables = Partial<Record<Variable, string>>;

function readList(option: 'servers' | 'insecureZones', text: string): string[] {
  const list = text.split(/[\s,]+/).filter(Boolean);
  // The resolver knows what it takes. Making one sends nothing.
  createResolver({ [option]: list }).close();
  return list;
}

function readAnchorFile(path: string): Uint8Array {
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

function readAnchorFiles(text: string, directory: string): (string | Uint8Array)[] {
  // The command takes the whole value as one path, which may have a comma in it.
  const paths = existsSync(resolve(directory, text)) ? [text] : text.split(/\s*,\s*/);
  return paths.map((path) =>
    path === 'builtin' ? path : readAnchorFile(resolve(directory, path)),
  );
}

function readSwitch(text: string): boolean {
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  if (/^(0|false|no|off)$/i.test(text)) return false;
  throw badOption(`${quote(text)} is not 1, true, 0 or false`);
}

/** An empty variable counts as unset. An error names the variable. Paths start from `directory`. */
export function optionsFrom(variables: Variables, directory: string): DnsResolverOptions {
  function read<T>(name: Variable, parse: (text: string) => T): T | undefined {
    const text = variables[name]?.trim();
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
  };
}

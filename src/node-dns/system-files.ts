// The hosts file and the services file, which getaddrinfo and getnameinfo read.
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { badOption, printable } from '../errors.js';
import { mayRead } from '../transport/system-servers.js';

const ETC =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc\\`
    : '/etc/';
export const HOSTS_FILE = `${ETC}hosts`;

/** The C library would read the file, so to pass it over would give other addresses than Node does. */
export function checkMayRead(path: string): void {
  if (mayRead(path)) return;
  const shown = printable(path);
  throw badOption(`Node's permission model forbids reading ${shown}: add --allow-fs-read=${shown}`);
}

type Table = Map<string, string[]>;
type Entries = (words: string[]) => [key: string, value: string][];

function parseTable(text: string, entriesOf: Entries): Table {
  const table: Table = new Map();
  for (const line of text.split('\n')) {
    for (const [key, value] of entriesOf(line.split('#')[0].trim().split(/\s+/))) {
      const values = table.get(key) ?? [];
      if (!values.includes(value)) table.set(key, [...values, value]);
    }
  }
  return table;
}

/** Finds a key in a file, which is read on first use and again whenever it has changed. */
function tableIn(path: string, entriesOf: Entries): (key: string) => string[] {
  let last: { version: string; table: Table } | undefined;
  return (key) => {
    checkMayRead(path);
    try {
      const { ino, size, ctimeMs } = statSync(path);
      const version = `${ino} ${size} ${ctimeMs}`;
      if (version !== last?.version)
        last = { version, table: parseTable(readFileSync(path, 'utf8'), entriesOf) };
    } catch {
      return []; // as for the C library, a file that cannot be read is an empty one
    }
    return last.table.get(key) ?? [];
  };
}

export function hostKey(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

export function hostsIn(path = HOSTS_FILE): (key: string) => string[] {
  return tableIn(path, ([address, ...names]) =>
    isIP(address) ? names.map((name) => [hostKey(name), address]) : [],
  );
}

export const services = tableIn(`${ETC}services`, ([name, port]) => (port ? [[port, name]] : []));

// The hosts file and the services file.
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';

const ETC =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc\\`
    : '/etc/';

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

/** Gives the addresses of a `hostKey`, in the order of the file. */
export type Hosts = (key: string) => string[];

export function hostsIn(path = `${ETC}hosts`): Hosts {
  return tableIn(path, ([address, ...names]) =>
    isIP(address) ? names.map((name) => [hostKey(name), address]) : [],
  );
}

const services = tableIn(`${ETC}services`, ([name, port]) => (port ? [[port, name]] : []));

/** The name of a TCP port, or else its number. */
export function serviceName(port: number): string {
  return services(`${port}/tcp`)[0] ?? String(port);
}

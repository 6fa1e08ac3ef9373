import type { Command } from './command.js';
import { flagOf } from './flags.js';

function table(rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`);
}

const EXIT_STATUS = [
  'Exit status: 0 found and Secure, 1 internal error, 2 bad usage or input, 3 proven absent,',
  '4 Insecure, 5 Bogus, 6 Indeterminate, 7 a check found problems.',
];

function flagTable(flags: Command['flags']): string[] {
  return table(
    flags.map((name) => {
      const { value, help } = flagOf(name);
      return [`--${name}${value ? ` ${value}` : ''}`, help];
    }),
  );
}

export function mainHelp(commands: Readonly<Record<string, Command>>): string[] {
  return [
    "realmproof finds a service's Kerberos realm in DNS, and validates DNSSEC by itself.",
    '',
    'Usage: realmproof COMMAND [FLAGS]',
    '',
    ...table(
      Object.entries(commands).map(([name, { usage, summary }]) => [`${name} ${usage}`, summary]),
    ),
    '',
    'Flags of realm, most of which other lookups take too:',
    '',
    ...flagTable(commands.realm.flags),
    '',
    'realmproof COMMAND --help lists the flags of a command, and --version prints the version.',
    '',
    ...EXIT_STATUS,
  ];
}

export function commandHelp(name: string, { usage, summary, flags }: Command): string[] {
  const sentence = `${summary[0].toUpperCase()}${summary.slice(1)}.`;
  return [
    `Usage: realmproof ${name} [FLAGS] ${usage}`,
    '',
    sentence,
    '',
    ...flagTable(flags),
    '',
    ...EXIT_STATUS,
  ];
}

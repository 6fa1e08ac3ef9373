// The text of --help, made from the commands and the flag table, and wrapped to fit a terminal.
import { type Command, flagOf } from './command.js';

const COLUMNS = 80;
/** A longer left cell gets a line of its own, so that it does not narrow all the other rows. */
const MAX_LEFT_COLUMNS = 26;

/** Breaks `text` at spaces. The first line starts with `lead`, and the others are indented as far. */
function wrapped(text: string, lead = ''): string[] {
  const [first, ...words] = text.split(' ');
  const lines = [lead + first];
  for (const word of words) {
    const last = lines.length - 1;
    if (lines[last].length + 1 + word.length <= COLUMNS) lines[last] += ` ${word}`;
    else lines.push(' '.repeat(lead.length) + word);
  }
  return lines;
}

function table(rows: readonly (readonly [string, string])[]): string[] {
  const widths = rows.map(([left]) => left.length).filter((length) => length <= MAX_LEFT_COLUMNS);
  const width = Math.max(0, ...widths);
  return rows.flatMap(([left, right]) =>
    left.length <= width
      ? wrapped(right, `  ${left.padEnd(width)}  `)
      : [`  ${left}`, ...wrapped(right, ' '.repeat(width + 4))],
  );
}

const EXIT_STATUS =
  'Exit status: 0 found and Secure, 1 internal error, 2 bad usage or input, 3 proven absent, 4 Insecure, 5 Bogus, 6 Indeterminate, 7 a check found problems.';

function flagTable(flags: Command['flags']): string[] {
  return table(
    flags.map((name) => {
      const { value, help } = flagOf(name);
      return [`--${name}${value ? ` ${value}` : ''}`, help];
    }),
  );
}

export function mainHelp(commands: Readonly<Record<string, Command>>): string[] {
  const entries = Object.entries(commands);
  return [
    ...wrapped(
      "realmproof finds a service's Kerberos realm in DNS, and validates DNSSEC by itself.",
    ),
    '',
    'Usage: realmproof COMMAND [FLAGS]',
    '',
    ...table(entries.map(([name, { usage, summary }]) => [`${name} ${usage}`, summary])),
    '',
    'Flags of realm, most of which other lookups take too:',
    '',
    ...flagTable(commands.realm.flags),
    '',
    ...wrapped(
      'realmproof COMMAND --help gives the flags of a command and an example, and --version prints the version.',
    ),
    '',
    ...wrapped(EXIT_STATUS),
  ];
}

export function commandHelp(name: string, { usage, summary, example, flags }: Command): string[] {
  return [
    ...wrapped(`[FLAGS] ${usage}`, `Usage: realmproof ${name} `),
    '',
    ...wrapped(`${summary[0].toUpperCase()}${summary.slice(1)}.`),
    '',
    'Example:',
    `  realmproof ${name} ${example}`,
    '',
    ...flagTable(flags),
    '',
    ...wrapped(EXIT_STATUS),
  ];
}

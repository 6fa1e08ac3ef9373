// The text of --help, made from the commands and the flag table.
import { type Command, type FlagName, flagOf, flagsOf } from './command.js';
import { wrap } from './wrap.js';

const COLUMNS = 80;
/** A longer left cell gets a line of its own, so that it does not narrow all the other rows. */
const MAX_LEFT_COLUMNS = 26;

/** The first line starts with `lead`, and the others are indented as far. */
function wrapped(text: string, lead = ''): string[] {
  const indent = ' '.repeat(lead.length);
  return wrap(text, COLUMNS - lead.length).map((line, i) => (i === 0 ? lead : indent) + line);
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

function flagSection(title: string, names: readonly FlagName[], { ownHelp }: Command): string[] {
  const rows = names.map((name) => {
    const { value, short, help, repeatable } = flagOf(name);
    const spelling = `--${name}${short ? `, -${short}` : ''}${value ? ` ${value}` : ''}`;
    return [spelling, ownHelp?.[name] ?? (repeatable ? `${help}; may be repeated` : help)] as const;
  });
  return rows.length > 0 ? [title, ...table(rows), ''] : [];
}

const MAIN_EXAMPLES = [
  ['resolve example.com MX', 'validate an answer'],
  ['resolve example.com --explain', 'see its chain of trust'],
  ['resolve example.com --save dns.json', 'make a capture'],
  ['verify dns.json --at capture', 'judge it offline'],
  ['realm www.example.com', "find a host's realm"],
  ['exec -- ssh app.example.com', 'run a client with that realm'],
];

export function mainHelp(commands: Readonly<Record<string, Command>>): string[] {
  const entries = Object.entries(commands);
  return [
    ...wrapped(
      "realmproof validates DNSSEC by itself, and finds a service's Kerberos realm in DNS.",
    ),
    '',
    'Usage: realmproof COMMAND [FLAGS]',
    '',
    ...table(entries.map(([name, { usage, summary }]) => [`${name} ${usage}`, summary])),
    '',
    'Examples:',
    ...MAIN_EXAMPLES.map(([words, purpose]) => `  realmproof ${words.padEnd(36)} # ${purpose}`),
    '',
    'realmproof COMMAND --help gives its flags, and --version prints the version.',
    '',
    ...wrapped(EXIT_STATUS),
  ];
}

export function commandHelp(name: string, command: Command): string[] {
  const { usage, summary, examples, commonFlags } = command;
  return [
    ...wrapped(`[FLAGS] ${usage}`, `Usage: realmproof ${name} `),
    '',
    ...wrapped(`${summary[0].toUpperCase()}${summary.slice(1)}.`),
    '',
    examples.length > 1 ? 'Examples:' : 'Example:',
    ...examples.map((example) => `  realmproof ${name} ${example}`),
    '',
    ...flagSection('Flags:', commonFlags, command),
    ...flagSection('Less common flags:', flagsOf(command).slice(commonFlags.length), command),
    ...wrapped(EXIT_STATUS),
  ];
}

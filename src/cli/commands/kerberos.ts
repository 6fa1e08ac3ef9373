// The commands `realm`, `kdc` and `krb5-conf`.
import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { KdcResult } from '../../index.js';
import {
  type Command,
  Exit,
  type Flags,
  LOOKUP_FLAGS,
  ONE_SERVICE,
  REALM_FLAGS,
  UsageError,
  exitFor,
  expectOperands,
} from '../command.js';
import { withFile } from '../files.js';
import { complain, stdout, warn } from '../output.js';
import {
  exitForRealm,
  findRealms,
  namesFrom,
  realmOptionsFrom,
  snippetFor,
} from '../realm-lookups.js';
import { look, saveVector, withSession } from '../session.js';
import { field, showDetails, showRealm, statusPart } from '../show.js';
import { descriptorOf, writeAtomically } from '../write-file.js';

export const realm: Command = {
  usage: 'NAME...',
  examples: [
    'www.example.com --service HTTP',
    '@192.0.2.53 jo@example.com --explain',
    '--srv _ldap._tcp.example.com',
  ],
  summary: 'find the Kerberos realm of hosts, URLs or user@domain; - reads a list',
  commonFlags: ['service', 'method', 'explain', 'json', 'server', 'save'],
  otherFlags: [...REALM_FLAGS, 'srv', ...LOOKUP_FLAGS, 'save-vector'],
  ownHelp: ONE_SERVICE,
  takesAtDomain: () => true,
  async run({ flags, operands }) {
    const options = realmOptionsFrom(flags);
    const names = await namesFrom(operands, 'realm NAME...');
    if (flags['save-vector'] && names.length > 1)
      throw new UsageError('--save-vector takes one name, since a vector holds one question');

    return withSession(flags, async (session) => {
      let exit: number = Exit.ok;
      for await (const result of findRealms(session, names, options)) {
        if (result instanceof UsageError) {
          complain(result.message);
          exit = Math.max(exit, Exit.usage);
          continue;
        }
        if (flags.json) stdout.json(result);
        else showRealm(stdout, result);
        stdout.flush();
        const { name, procedure, outcome, status, source, realms, principals } = result;
        saveVector(session, `The realm of ${name}: ${outcome}`, {
          realm: { name, procedure, service: options.service, method: options.method },
          expect: { outcome, status, source, realms, principals },
        });
        exit = Math.max(exit, exitForRealm(result));
        if (stdout.closed) break;
      }
      return exit;
    });
  },
};

function showKdcs(result: KdcResult): void {
  const { outcome, status, source, ttl, kdcs } = result;
  const from = source ? `, from ${source.toUpperCase()} records, ttl ${ttl}` : '';
  stdout.line(`${result.realm}: ${outcome} (`, statusPart(status), `${from})`);
  for (const { transport, host, port, url, priority, weight, primary } of kdcs) {
    const address = url ?? `${host.includes(':') ? `[${host}]` : host}:${port}`;
    const rank = `priority ${priority}, weight ${weight}${primary ? ', primary' : ''}`;
    field(stdout, transport, `${address}  ${rank}`);
  }
  showDetails(stdout, result);
}

export const kdc: Command = {
  usage: 'REALM',
  examples: ['EXAMPLE.COM'],
  summary: "list a realm's KDCs in order of preference",
  commonFlags: ['explain', 'json', 'server'],
  otherFlags: LOOKUP_FLAGS,
  takesAtDomain: ({ operands }) => operands.length === 1,
  async run({ flags, operands }) {
    expectOperands(operands, 1, 1, 'kdc REALM');
    return withSession(flags, async (session) => {
      const result = await look(session, (resolver, options) =>
        resolver.findKdcs(operands[0], options),
      );
      if (flags.json) stdout.json(result);
      else showKdcs(result);
      return exitFor(result.status, result.outcome === 'found');
    });
  },
};

/** Kerberos stops for every user who cannot read a file that its configuration includes. */
const READABLE_BY_ALL = 0o644;
const READ_BY_INCLUDEDIR = /^([\w-]+|[^.].*\.conf)$/;

function writeSnippet(path: string, text: string, { canonicalize }: Flags): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (path !== '-' && descriptorOf(path) === undefined && (!old || old.isFile())) {
    const [firstLine] = text.split('\n', 1);
    if (old?.size && !readFileSync(path, 'latin1').startsWith(firstLine))
      warn(`replacing ${path}, which realmproof did not write`);
    if (!READ_BY_INCLUDEDIR.test(basename(path)))
      warn(
        `includedir skips the name ${basename(path)}; use only letters, digits, - and _, or end it in .conf`,
      );
  }
  if (!canonicalize)
    warn(
      'the snippet turns canonicalisation off for every host, which breaks services that are reached by an alias; --canonicalize leaves it alone',
    );
  writeAtomically(path, text, READABLE_BY_ALL);
}

export const krb5Conf: Command = {
  usage: 'HOST...',
  examples: ['app.example.com --output /etc/krb5.conf.d/realmproof'],
  summary: 'print a krb5.conf snippet that maps the hosts to their realms',
  commonFlags: ['output', 'canonicalize', 'strict', 'service', 'prefer', 'method', 'server'],
  otherFlags: [...REALM_FLAGS, ...LOOKUP_FLAGS],
  ownHelp: { ...ONE_SERVICE, json: 'print the results as JSON, and not the snippet' },
  takesAtDomain: () => true,
  async run({ flags, operands }) {
    const { output } = flags;
    const names = await namesFrom(operands, 'krb5-conf HOST...');
    const { text, exit } = await snippetFor(names, realmOptionsFrom(flags), flags, stdout);
    if (text === undefined)
      complain(
        `a lookup is untrusted, so ${output ? `${output} is left as it was` : 'there is no snippet'}`,
      );
    else if (output) await withFile(output, () => writeSnippet(output, text, flags));
    else if (!flags.json) for (const line of text.trimEnd().split('\n')) stdout.line(line);
    return exit;
  },
};

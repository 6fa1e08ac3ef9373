// The clients that `exec` knows, each with its service and the places where its hosts stand.
import { basename } from 'node:path';
import {
  type Arguments,
  type ClientCommand,
  type Syntax,
  askClient,
  hasOption,
  readArguments,
  splitAt,
  targetsOfEach,
  valuesOf,
} from './command-line.js';
import { gitTargets } from './git.js';
import { scpTargets, sftpTargets, sshTargets } from './ssh.js';
import {
  type Target,
  UnknownTarget,
  UnprovenName,
  type Url,
  parseUrl,
  splitLogin,
  targetsFor,
} from './targets.js';

export interface KnownClient {
  /** The service of its hosts, unless a URL or an option names another. */
  service?: string;
  /** Set if no URL or option can name another. */
  hasOneService?: true;
  /** @throws {UnknownTarget | UnprovenName} */
  targets: (command: ClientCommand) => Target[];
}

/** Each release of curl has more options that take a value, so its own list is read. */
function curlSyntax(curl: ClientCommand): Syntax {
  const help = askClient({ ...curl, args: ['--disable', '--help', 'all'] });
  const options = [...help.matchAll(/^ +(?:-(.), )?--([\w.-]+) +[<[]/gm)];
  if (options.length === 0) throw new UnknownTarget('curl --help lists no options');
  return {
    short: options.map(([, letter = '']) => letter).join(''),
    long: options.map(([, , name]) => name),
  };
}

/** Without a scheme, curl goes by the host's first label, and else takes HTTP. */
function curlUrl(text: string, defaultScheme?: string): Url {
  const guessed = /^(?:[^/]*@)?(ftp|ldap|imap|smtp|pop3)\./i.exec(text)?.[1];
  const url = parseUrl(text) ?? parseUrl(`${defaultScheme ?? guessed ?? 'http'}://${text}`);
  if (!url) throw new UnknownTarget(`"${defaultScheme}" is no scheme`);
  return url;
}

/** The hosts of one URL of curl, under the options that apply to it. */
function curlUrlTargets({ env }: ClientCommand, given: Arguments, text: string): Target[] {
  const last = (...names: string[]): string | undefined => valuesOf(given, ...names).at(-1);
  const inUrl = ({ authority }: Url, service?: string): Target[] =>
    targetsFor(splitLogin(authority).host, service);
  const url = curlUrl(text, last('proto-default'));
  const targets = inUrl(url, last('service-name') ?? url.service);
  if (!hasOption(given, 'proxy-negotiate')) return targets;
  const inEnvironment = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy =
    last('x', 'proxy') ?? inEnvironment(`${url.scheme}_proxy`) ?? inEnvironment('all_proxy') ?? '';
  return [...targets, ...inUrl(curlUrl(proxy), last('proxy-service-name') ?? 'HTTP')];
}

/** curl forgets these options at `--next`. */
function curlTargets(curl: ClientCommand): Target[] {
  return splitAt(readArguments(curl.args, curlSyntax(curl)), 'next', ':').flatMap((given) =>
    targetsOfEach(curl, [...given.operands, ...valuesOf(given, 'url')], (text) =>
      curlUrlTargets(curl, given, text),
    ),
  );
}

const PSQL_SYNTAX = {
  short: 'cdfFhLopPRTUv',
  long: 'command dbname field-separator file host log-file output port pset record-separator set table-attr username variable'.split(
    ' ',
  ),
  abbreviates: true,
};

/** The settings in a database's name, where that is a URL or a list such as `host=db user=jo`. */
function connectionSettings(database: string): Record<string, string | undefined> {
  const url = parseUrl(database);
  if (url) {
    const host = url.hosts.join(',');
    const query = new URLSearchParams(/\?(.*)/s.exec(database)?.[1]);
    return { ...(host && { host }), ...Object.fromEntries(query) };
  }
  const pairs = database.matchAll(/(\w+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|((?:\\.|[^\s\\])*))/g);
  return Object.fromEntries([...pairs].map(([, key, quoted, bare]) => [key, quoted ?? bare]));
}

function psqlTargets(psql: ClientCommand): Target[] {
  const { args, env } = psql;
  const given = readArguments(args, PSQL_SYNTAX);
  const settings = connectionSettings(
    valuesOf(given, 'd', 'dbname').at(-1) ?? given.operands[0] ?? '',
  );
  const hosts = settings.host ?? valuesOf(given, 'h', 'host').at(-1);
  // A connection service file comes before PGHOST.
  if (hosts === undefined && (settings.service || env.PGSERVICE)) return [];
  const service = settings.krbsrvname || env.PGKRBSRVNAME || 'postgres';
  const isSocket = (host: string): boolean => /^([/@]|%2f|%40)/i.test(host);
  return targetsOfEach(psql, (hosts ?? env.PGHOST ?? '').split(','), (host) =>
    isSocket(host) ? [] : targetsFor(host, service),
  );
}

/** `own` has the letters of this tool's options with a value, beside those that all the tools have. */
function ldapTool(own: string): KnownClient {
  function targets(command: ClientCommand): Target[] {
    const { args, env } = command;
    const given = readArguments(args, { short: `dDeEfhHoOpPRUwXyY${own}` });
    const hosts = valuesOf(given, 'h').at(-1);
    const list =
      valuesOf(given, 'H').at(-1) ??
      hosts ??
      (env.LDAPNOINIT === undefined ? env.LDAPURI : undefined);
    return targetsOfEach(command, list?.split(/[\s,]+/) ?? [], (item) => {
      const url = parseUrl(item);
      if (url?.scheme === 'ldapi') return [];
      if (url?.authority === '' && /\/dc(=|%3d)/i.test(item))
        throw new UnprovenName(`for ${item}, unsigned SRV records choose the host`);
      return targetsFor(splitLogin(url?.authority ?? item).host, 'ldap');
    });
  }
  return { service: 'ldap', hasOneService: true, targets };
}

const SMBCLIENT_SYNTAX = {
  short: 'AbcdDIlLmMnOpRsStTUW',
  long: `authentication-file client-protection command configfile debuglevel directory ip-address list
    log-basename max-protocol message name-resolve netbios-scope netbiosname option password port realm
    send-buffer signing simple-bind-dn socket-options tar timeout use-kerberos use-krb5-ccache user
    workgroup`.split(/\s+/),
};

function smbclientTargets({ args }: ClientCommand): Target[] {
  const given = readArguments(args, SMBCLIENT_SYNTAX);
  // A share is written //host/share or \\host\share, and a password may follow it.
  const share = given.operands.find((operand) => /^[/\\]{2}/.test(operand));
  const named = valuesOf(given, 'L', 'list', 'M', 'message').at(-1) ?? share ?? '';
  return targetsFor(named.replace(/^[/\\]+/, '').split(/[/\\]/)[0], 'cifs');
}

const CLIENTS: Readonly<Record<string, KnownClient>> = {
  ssh: { service: 'host', hasOneService: true, targets: sshTargets },
  scp: { service: 'host', hasOneService: true, targets: scpTargets },
  sftp: { service: 'host', hasOneService: true, targets: sftpTargets },
  git: { targets: gitTargets },
  curl: { service: 'HTTP', targets: curlTargets },
  psql: { service: 'postgres', targets: psqlTargets },
  ldapadd: ldapTool('S'),
  ldapcompare: ldapTool(''),
  ldapdelete: ldapTool('z'),
  ldapexop: ldapTool(''),
  ldapmodify: ldapTool('S'),
  ldapmodrdn: ldapTool('s'),
  ldappasswd: ldapTool('astT'),
  ldapsearch: ldapTool('abFlsSTz'),
  ldapwhoami: ldapTool(''),
  smbclient: { service: 'cifs', hasOneService: true, targets: smbclientTargets },
};

export function clientFor(program: string): KnownClient | undefined {
  const name = basename(program).replace(/\.exe$/i, '');
  return Object.hasOwn(CLIENTS, name) ? CLIENTS[name] : undefined;
}

/** These follow unsigned CNAME records by themselves, whatever krb5.conf says. */
export function isBrowser(program: string): boolean {
  return /^(chrom(e|ium)|google[ -]chrome|firefox|microsoft[ -]edge|msedge|brave|opera|vivaldi)(-\w+)*(\.exe)?$/i.test(
    basename(program),
  );
}

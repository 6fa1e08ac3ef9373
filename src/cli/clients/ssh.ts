// The hosts of ssh, scp and sftp. Only `ssh -G` knows what ssh_config makes of a name.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  type Arguments,
  type ClientCommand,
  askClient,
  readArguments,
  shellWords,
  targetsOfEach,
  valuesOf,
} from './command-line.js';
import {
  type Target,
  UnknownTarget,
  UnprovenName,
  parseUrl,
  splitLogin,
  targetsFor,
} from './targets.js';

/** Options may follow the destination, up to the first word of the remote command. */
const SSH_SYNTAX = { short: 'BbcDEeFIiJLlmOoPpQRSWw', stopsAfter: 2 };
/** A jump host may have a jump host of its own, and a careless `Host *` makes that endless. */
const MAX_JUMPS = 16;

/** `[user@]host[:port]`, or an `ssh://` URL, as arguments for ssh. */
export function destinationArguments(destination: string): string[] {
  const { user, host, port } = splitLogin(parseUrl(destination)?.authority ?? destination);
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  return [...(user ? ['-l', user] : []), ...(port ? ['-p', port] : []), '--', bare];
}

/** The `[user@]host` of a remote path, in which a colon comes before any slash. */
export function loginInPath(path: string): string | undefined {
  return /^((?:[^/:[]*@)?\[[^/\]]*\]|[^/:]+):/.exec(path)?.[1];
}

/** What `ssh -G` prints, by the keyword in lower case. */
type Settings = Record<string, string | undefined>;

function settingsOf(ssh: ClientCommand): Settings {
  const lines = askClient({ ...ssh, args: ['-G', '-T', ...ssh.args] }).matchAll(/^(\w+) (.*)/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name.toLowerCase(), value]));
}

/** The ssh that this one starts to reach its host, if there is one. */
function proxyOf(ssh: ClientCommand, settings: Settings): ClientCommand | undefined {
  const { proxyjump, proxycommand = '', hostname, host, port, user } = settings;
  if (proxyjump) {
    // ssh hands on its -F and the earlier jump hosts, and no other setting.
    const config = valuesOf(readArguments(ssh.args, SSH_SYNTAX), 'F').at(-1);
    const hops = proxyjump.split(',');
    const last = destinationArguments(hops.pop() as string);
    const earlier = hops.length > 0 ? ['-J', hops.join(',')] : [];
    return { ...ssh, args: [...(config ? ['-F', config] : []), ...earlier, ...last] };
  }
  if (basename(proxycommand.split(/\s/)[0]) !== 'ssh') return undefined;
  const tokens: Record<string, string | undefined> = { h: hostname, n: host, p: port, r: user };
  const expanded = proxycommand.replace(/%(.)/g, (_, letter: string) => tokens[letter] ?? letter);
  const [program = 'ssh', ...args] = shellWords(expanded, ssh.env);
  return { ...ssh, program, args };
}

/** The setting by which unsigned DNS chooses the name of the host, if one is on. */
function settingThatTrustsDns(settings: Settings): string | undefined {
  const { gssapitrustdns, canonicalizehostname, canonicalizepermittedcnames = 'none' } = settings;
  if (gssapitrustdns === 'yes') return 'GSSAPITrustDns';
  const followsAliases = canonicalizehostname !== 'false' && canonicalizepermittedcnames !== 'none';
  return followsAliases ? 'CanonicalizePermittedCNAMEs' : undefined;
}

/** The GSSAPI settings beyond `GSSAPIAuthentication` are those of Debian's and Red Hat's ssh. */
function ownTargets(ssh: ClientCommand, settings: Settings): Target[] {
  const { hostname = '', gssapiserveridentity: identity } = settings;
  const setting = identity || ssh.canonicalize ? undefined : settingThatTrustsDns(settings);
  if (setting)
    throw new UnprovenName(
      `unless ${setting} is turned off, unsigned DNS chooses the name for ${settings.host ?? hostname}, which only --canonicalize allows`,
    );
  return targetsFor(identity ?? hostname, 'host');
}

export function sshTargets(ssh: ClientCommand, jumps = 0): Target[] {
  if (jumps > MAX_JUMPS) throw new UnknownTarget(`it has more than ${MAX_JUMPS} jump hosts`);
  const settings = settingsOf(ssh);
  const usesKerberos = [settings.gssapiauthentication, settings.gssapikeyexchange].includes('yes');
  const proxy = proxyOf(ssh, settings);
  return [
    ...targetsOfEach(ssh, jumps === 0 || usesKerberos ? [settings] : [], (own) =>
      ownTargets(ssh, own),
    ),
    ...targetsOfEach(ssh, proxy ? [proxy] : [], (next) => sshTargets(next, jumps + 1)),
  ];
}

/** The hosts of the ssh that scp or sftp starts for each of `destinations`. */
function throughSsh(command: ClientCommand, given: Arguments, destinations: string[]): Target[] {
  const beside = join(dirname(command.program), 'ssh');
  const program = command.program.includes('/') && existsSync(beside) ? beside : 'ssh';
  const handedOn = given.options
    .filter(({ name }) => ['F', 'J', 'o', 'P'].includes(name))
    .flatMap(({ name, value = '' }) => [name === 'P' ? '-p' : `-${name}`, value]);
  return targetsOfEach(command, [...new Set(destinations)], (destination) =>
    sshTargets({ ...command, program, args: [...handedOn, ...destinationArguments(destination)] }),
  );
}

export function scpTargets(command: ClientCommand): Target[] {
  const given = readArguments(command.args, { short: 'cDFiJlMoPSX', stopsAfter: 1 });
  const remote = given.operands.flatMap(
    (path) => parseUrl(path)?.authority ?? loginInPath(path) ?? [],
  );
  return throughSsh(command, given, remote);
}

export function sftpTargets(command: ClientCommand): Target[] {
  const given = readArguments(command.args, { short: 'BbcDFiJloPRSsX', stopsAfter: 1 });
  const remote = given.operands
    .slice(0, 1)
    .map((path) => parseUrl(path)?.authority ?? loginInPath(path) ?? path);
  return throughSsh(command, given, remote);
}

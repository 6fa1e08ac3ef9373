// The hosts of ssh, scp and sftp. Only `ssh -G` knows what ssh_config makes of a name.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  type Arguments,
  type ClientCommand,
  askClient,
  hasOption,
  readArguments,
  shellWords,
  valuesOf,
} from './command-line.js';
import { type Target, UnknownTarget, parseUrl, splitLogin, targetsFor } from './targets.js';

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

function settingsOf(ssh: ClientCommand): Record<string, string | undefined> {
  const lines = askClient({ ...ssh, args: ['-G', '-T', ...ssh.args] }).matchAll(/^(\w+) (.*)/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name, value]));
}

/** The ssh that this one starts to reach its host, if there is one. */
function proxyOf(
  ssh: ClientCommand,
  settings: Record<string, string | undefined>,
): ClientCommand | undefined {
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
  const [program, ...args] = shellWords(expanded, ssh.env) ?? [];
  if (!program) throw new UnknownTarget(`the ProxyCommand for ${host} needs a shell`);
  return { ...ssh, program, args };
}

export function sshTargets(command: ClientCommand): Target[] {
  const targets: Target[] = [];
  let ssh: ClientCommand | undefined = command;
  for (let jumps = 0; ssh; jumps++) {
    if (jumps > MAX_JUMPS) throw new UnknownTarget(`it has more than ${MAX_JUMPS} jump hosts`);
    const settings = settingsOf(ssh);
    // The two GSSAPI settings are those of Debian's and Red Hat's ssh.
    const { hostname, gssapiserveridentity: identity, gssapitrustdns: trustsDns } = settings;
    if (!hostname) throw new UnknownTarget('ssh -G names no host');
    if (trustsDns === 'yes' && !identity && !ssh.canonicalize) {
      throw new UnknownTarget(
        `unless GSSAPITrustDns is turned off, unsigned DNS chooses the name for ${hostname}`,
      );
    }
    targets.push(...targetsFor(identity ?? hostname, 'host'));
    ssh = proxyOf(ssh, settings);
  }
  return targets;
}

/** The hosts of the ssh that scp or sftp starts for each of `destinations`. */
function throughSsh(command: ClientCommand, given: Arguments, destinations: string[]): Target[] {
  if (hasOption(given, 'S', 'D'))
    throw new UnknownTarget('-S or -D puts another program in the place of ssh');
  const beside = join(dirname(command.program), 'ssh');
  const program = command.program.includes('/') && existsSync(beside) ? beside : 'ssh';
  const handedOn = given.options
    .filter(({ name }) => ['F', 'J', 'o', 'P'].includes(name))
    .flatMap(({ name, value = '' }) => [name === 'P' ? '-p' : `-${name}`, value]);
  return [...new Set(destinations)].flatMap((destination) =>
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

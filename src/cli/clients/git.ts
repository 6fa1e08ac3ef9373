// The hosts of git. It is asked for the URLs of its remotes, since `insteadOf` may rewrite any of them.
import { devNull } from 'node:os';
import { basename } from 'node:path';
import {
  type Arguments,
  type ClientCommand,
  type Syntax,
  askClient,
  hasOption,
  readArguments,
  shellWords,
  targetsOfEach,
  valuesOf,
} from './command-line.js';
import { destinationArguments, loginInPath, sshTargets } from './ssh.js';
import { type Target, UnknownTarget, parseUrl, targetsFor, targetsInWords } from './targets.js';

const GLOBAL_SYNTAX = {
  short: 'Cc',
  long: ['git-dir', 'work-tree', 'namespace', 'config-env', 'attr-source'],
  stopsAfter: 1,
};
const LONG_OPTIONS = `branch bundle-uri config deepen depth exec filter jobs negotiation-tip origin
  push-option receive-pack ref-format reference reference-if-able refmap repo revision
  separate-git-dir server-option shallow-exclude shallow-since sort strategy strategy-option
  template upload-pack`.split(/\s+/);
/** The subcommands whose first operand is a repository. */
const SUBCOMMANDS = new Map<string, Syntax>([
  ['clone', { short: 'bcjou', long: LONG_OPTIONS }],
  ['fetch', { short: 'jo', long: LONG_OPTIONS }],
  ['pull', { short: 'osX', long: LONG_OPTIONS }],
  ['push', { short: 'o', long: [...LONG_OPTIONS, 'recurse-submodules'] }],
  ['ls-remote', { short: 'o', long: LONG_OPTIONS }],
]);

/** `git` holds the options before the subcommand, since they choose the repository and its settings. */
function askGit(git: ClientCommand, ...args: string[]): string {
  // `config` and `symbolic-ref` exit with 1 where there is no value.
  return askClient({ ...git, args: [...git.args, ...args] }, 1).trim();
}

function remotesOf(git: ClientCommand, use: 'fetch' | 'push'): { name: string; url: string }[] {
  const lines = askGit(git, 'remote', '-v').matchAll(/^(\S+)\t(.*) \((fetch|push)\)/gm);
  return [...lines].filter((line) => line[3] === use).map(([, name, url]) => ({ name, url }));
}

function defaultPushRemote(git: ClientCommand): string {
  const branch = askGit(git, 'symbolic-ref', '--quiet', '--short', 'HEAD');
  for (const key of [
    `branch.${branch}.pushRemote`,
    'remote.pushDefault',
    `branch.${branch}.remote`,
  ]) {
    const remote = askGit(git, 'config', '--get', key);
    if (remote) return remote;
  }
  const remotes = remotesOf(git, 'fetch');
  return remotes.length === 1 ? remotes[0].name : 'origin';
}

function pushUrls(git: ClientCommand, given: Arguments): string[] {
  const remote = given.operands[0] ?? valuesOf(given, 'repo').at(-1) ?? defaultPushRemote(git);
  // git shows what `pushInsteadOf` makes of a URL only for a remote, so one is defined for it.
  const args = [...git.args, '-c', `remote.realmproof-push.url=${remote}`];
  const remotes = remotesOf({ ...git, args }, 'push');
  const wanted = remotes.some(({ name }) => name === remote) ? remote : 'realmproof-push';
  return remotes.filter(({ name }) => name === wanted).map(({ url }) => url);
}

function fetchUrls(git: ClientCommand, given: Arguments): string[] {
  if (hasOption(given, 'all')) return remotesOf(git, 'fetch').map(({ url }) => url);
  if (given.operands.length === 0) return [askGit(git, 'ls-remote', '--get-url')];
  const remotes = hasOption(given, 'multiple', 'm') ? given.operands : given.operands.slice(0, 1);
  return remotes.map((remote) => askGit(git, 'ls-remote', '--get-url', '--', remote));
}

function sshOf(git: ClientCommand, destination: string): ClientCommand {
  const { GIT_SSH_COMMAND, GIT_SSH } = git.env;
  const command = GIT_SSH_COMMAND || askGit(git, 'config', '--get', 'core.sshCommand');
  const [program = '', ...args] = command ? shellWords(command, git.env) : [GIT_SSH || 'ssh'];
  if (basename(program) !== 'ssh')
    throw new UnknownTarget(`it connects with "${command || program}", which is no plain ssh`);
  return { ...git, program, args: [...args, ...destinationArguments(destination)] };
}

function targetsInUrl(git: ClientCommand, text: string): Target[] {
  if (/^[\w+.-]+::/.test(text)) throw new UnknownTarget('a remote helper chooses the host');
  const url = parseUrl(text);
  if (url && url.service !== 'host')
    return url.hosts.flatMap((host) => targetsFor(host, url.service));
  const destination = url?.authority ?? loginInPath(text);
  return destination ? sshTargets(sshOf(git, destination)) : [];
}

/** The URLs that `git remote` contacts. Without a name, `update` takes every remote. */
function urlsOfRemote(git: ClientCommand, args: readonly string[]): string[] {
  const [action, ...names] = args.filter((word) => !word.startsWith('-'));
  if (!['update', 'show', 'prune', 'set-head'].includes(action)) return urlsInWords(git, args);
  const urls = names.map((name) => askGit(git, 'ls-remote', '--get-url', '--', name));
  return action === 'update' && names.length === 0
    ? remotesOf(git, 'fetch').map(({ url }) => url)
    : urls;
}

/** As in `submodule add URL` and `archive --remote=URL`. */
function urlsInWords(git: ClientCommand, args: readonly string[]): string[] {
  return args
    .map((word) => word.replace(/^--[\w-]+=/, ''))
    .filter((word) => word.includes(':') && targetsInWords([word]).length > 0)
    .map((url) => askGit(git, 'ls-remote', '--get-url', url));
}

export function gitTargets(command: ClientCommand): Target[] {
  const { operands } = readArguments(command.args, GLOBAL_SYNTAX);
  const [subcommand, ...args] = operands;
  let git = { ...command, args: command.args.slice(0, command.args.length - operands.length) };
  const syntax = SUBCOMMANDS.get(subcommand);
  const given = syntax && readArguments(args, syntax);
  if (given && subcommand === 'clone') {
    // A clone has its own settings, and none from the repository in which it is started.
    const settings = valuesOf(given, 'c', 'config').flatMap((setting) => ['-c', setting]);
    git = { ...git, args: [...git.args, `--git-dir=${devNull}`, ...settings] };
  }
  const urls = given
    ? (subcommand === 'push' ? pushUrls : fetchUrls)(git, given)
    : (subcommand === 'remote' ? urlsOfRemote : urlsInWords)(git, args);
  return targetsOfEach(git, urls, (url) => targetsInUrl(git, url));
}

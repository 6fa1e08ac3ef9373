// The servers that the system is set up with. They are read for each question, since laptops move.
import { RealmproofError, attempt } from '../errors.js';
import { parseServer } from './server-address.js';

const RESOLV_CONF = '/etc/resolv.conf';
/** These keep their settings elsewhere, and Node knows how to read them. */
const ASK_NODE = ['win32', 'darwin', 'android'].includes(process.platform);

/** The servers of a resolv.conf. Node's own reading drops scopes and `use-vc`, and is never renewed. */
export function parseResolvConf(text: string, moreOptions = ''): string[] {
  const lines = text.split('\n').map((line) =>
    line
      .replace(/[#;].*/, '')
      .trim()
      .split(/\s+/),
  );
  const valuesOf = (keyword: string): string[][] =>
    lines.filter(([first]) => first === keyword).map((words) => words.slice(1));
  const listed = valuesOf('nameserver').flatMap(([value = '']) => {
    const address = attempt(() => parseServer(value));
    return 'isIp' in address && !value.includes('/') ? value : [];
  });
  const servers = listed.length > 0 ? listed : ['127.0.0.1'];
  // The BSDs spell the option in two other ways.
  const overTcp = [...valuesOf('options').flat(), ...moreOptions.split(/\s+/)].some((option) =>
    /^(use-?vc|tcp)$/.test(option),
  );
  return overTcp
    ? servers.map((server) => `tcp://${/^[^[]*:.*:/.test(server) ? `[${server}]` : server}`)
    : servers;
}

/** These errors say nothing about the file, and may be over by the next question. */
const TRANSIENT_ERRORS = ['EMFILE', 'ENFILE', 'ENOMEM', 'EIO', 'EAGAIN', 'EINTR', 'ESTALE'];

/** Node's permission model may forbid a file. Node's own resolver still reads resolv.conf then. */
export function mayRead(path: string): boolean {
  return (process as Partial<NodeJS.Process>).permission?.has('fs.read', path) ?? true;
}

function readResolvConf(): string {
  try {
    return process.getBuiltinModule('node:fs').readFileSync(RESOLV_CONF, 'latin1');
  } catch (cause) {
    const { code = '' } = cause as { code?: string };
    // As for the C library, a file that is missing or forbidden is an empty one.
    if (!TRANSIENT_ERRORS.includes(code)) return '';
    const message = `the system's servers are not known: ${RESOLV_CONF} cannot be read (${code})`;
    throw new RealmproofError('bad-option', message, { cause });
  }
}

/** Where `install` leaves Node's own lists on `node:dns`, for every copy of this package to find. */
export const NODE_SERVERS = Symbol.for('realmproof.nodeServers');

export interface NodeServers {
  ofSystem(): string[];
  ofModule(): string[];
}

/** Present while `getServers` is patched, and so gives our own list. */
function unpatched(): NodeServers | undefined {
  return Reflect.get(process.getBuiltinModule('node:dns'), NODE_SERVERS) as NodeServers | undefined;
}

function serversByNode(): string[] {
  return (
    unpatched()?.ofSystem() ?? new (process.getBuiltinModule('node:dns').Resolver)().getServers()
  );
}

/** For each list that `dns.getServers` has given, whether the program had set it. */
const wasSet = new Map<string, boolean>();

/** Node does not tell. A list that is not the system's was set, unless it may be the system's old one. */
export function setByProgram(): string[] | undefined {
  const servers = unpatched()?.ofModule() ?? process.getBuiltinModule('node:dns').getServers();
  const key = servers.join();
  if (!wasSet.has(key)) {
    const { statSync } = process.getBuiltinModule('node:fs');
    const stats = mayRead(RESOLV_CONF)
      ? statSync(RESOLV_CONF, { throwIfNoEntry: false })
      : undefined;
    const changedAt = stats?.ctimeMs ?? 0;
    const mayBeOld = wasSet.size === 0 && changedAt > performance.timeOrigin;
    wasSet.set(key, !mayBeOld && key !== serversByNode().join());
  }
  return wasSet.get(key) ? servers : undefined;
}

let parsed: { text: string; servers: string[] } | undefined;

function readConfiguredServers(): string[] {
  if (ASK_NODE || !mayRead(RESOLV_CONF)) return serversByNode();
  const text = readResolvConf();
  if (text !== parsed?.text)
    parsed = { text, servers: parseResolvConf(text, process.env.RES_OPTIONS) };
  return parsed.servers;
}

/** While resolv.conf cannot be read the last list holds. If there is none yet, the function throws. */
function keepingLastList(read: () => string[]): () => string[] {
  let last: string[] | undefined;
  return () => {
    const servers = attempt(read);
    if (!(servers instanceof RealmproofError)) last = servers;
    if (!last) throw servers;
    return last;
  };
}

/** The system's servers, whatever the program has given to `dns.setServers`. */
export const configuredServers = keepingLastList(readConfiguredServers);

export const systemServers = keepingLastList(() => {
  // This comes first, since Node reads the file too, and takes any failure to mean 127.0.0.1.
  const configured = readConfiguredServers();
  return setByProgram() ?? configured;
});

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

function serversByNode(): string[] {
  return new (process.getBuiltinModule('node:dns').Resolver)().getServers();
}

/** For each list that `dns.getServers` has given, whether the program had set it. */
const wasSet = new Map<string, boolean>();

/** Node does not tell. A list that is not the system's was set, unless it may be the system's old one. */
function setByProgram(): string[] | undefined {
  const servers = process.getBuiltinModule('node:dns').getServers();
  const key = servers.join();
  if (!wasSet.has(key)) {
    const { statSync } = process.getBuiltinModule('node:fs');
    const changedAt = statSync(RESOLV_CONF, { throwIfNoEntry: false })?.ctimeMs ?? 0;
    const mayBeOld = wasSet.size === 0 && changedAt > performance.timeOrigin;
    wasSet.set(key, !mayBeOld && key !== serversByNode().join());
  }
  return wasSet.get(key) ? servers : undefined;
}

let parsed: { text: string; servers: string[] } | undefined;

function readServers(): string[] {
  if (ASK_NODE) return setByProgram() ?? serversByNode();
  // This comes first, since Node reads the file too, and takes any failure to mean 127.0.0.1.
  const text = readResolvConf();
  if (text !== parsed?.text)
    parsed = { text, servers: parseResolvConf(text, process.env.RES_OPTIONS) };
  return setByProgram() ?? parsed.servers;
}

let lastServers: string[] | undefined;

/** While resolv.conf cannot be read the last list holds. If there is none yet, this throws. */
export function systemServers(): string[] {
  const servers = attempt(readServers);
  if (!(servers instanceof RealmproofError)) lastServers = servers;
  if (!lastServers) throw servers;
  return lastServers;
}

// The one krb5.conf snippet of this process. It gathers the hosts, and KRB5_CONFIG points to it.
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdtempSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { RealmproofError, quote } from '../errors.js';
import { krb5ConfigsIn } from '../variables.js';
import { krb5Conf, writableRealms } from './krb5-conf.js';

const SNIPPET = 'krb5.conf';
/** The snippet holds no secret, and must stay readable when the process or a child changes its user. */
const [FOLDER_MODE, FILE_MODE] = [0o755, 0o644];

/** The realms that DNSSEC has proven for one service of a host. */
export interface ProvenHost {
  host: string;
  service: string;
  /** In order of preference. */
  realms: readonly string[];
  ttl: number;
  /** The options of `findRealm` by which they were found. */
  options: object;
}

interface Mapping {
  realm: string;
  /** The proofs behind it, each with the time on `performance.now()` at which it ends. */
  proofs: (ProvenHost & { ends: number })[];
}

/** No host is ever dropped: the library may be about to read its entry, and would guess without it. */
const mappings = new Map<string, Mapping>();
let folder: string | undefined;
/** The name under which the library is to read the snippet. */
let link: string | undefined;
let changes = 0;

/** After `process.setuid` the folder is another user's, and so is one that took its name after a cleaning. */
function isOwn(path: string | undefined): path is string {
  const stats = path === undefined ? undefined : lstatSync(path, { throwIfNoEntry: false });
  return stats !== undefined && stats.uid === process.geteuid?.();
}

function removeFolder(): void {
  if (isOwn(folder)) rmSync(folder, { recursive: true, force: true });
}

function makeFolder(): string {
  const prefix = resolve(tmpdir(), 'realmproof-');
  if (prefix.includes(delimiter)) {
    const message = `Kerberos cannot be told of a file in ${quote(tmpdir())}; set TMPDIR to a path with no ${delimiter}`;
    throw new RealmproofError('unsupported', message);
  }
  const made = mkdtempSync(prefix);
  chmodSync(made, FOLDER_MODE);
  if (folder) removeFolder();
  else process.once('exit', removeFolder);
  return made;
}

/**
 * MIT krb5 keeps a file that it has read under its name, and reads it again only if its modification
 * time differs, which two changes in quick succession can share. So each change gets a new name, which
 * is a link to the one file. The old names stay, since another thread or a child process may be about
 * to open one, and MIT passes over a missing file in silence.
 */
function write(entries: ReadonlyMap<string, Mapping>): void {
  const text = krb5Conf(
    // The entries end at different times and each call renews its own, so the file states no expiry.
    [...entries].map(([name, { realm }]) => ({
      name,
      outcome: 'found',
      realms: [realm],
      ttl: Infinity,
    })),
  );
  // In a process that runs for weeks, a cleaner of temporary files may have been there.
  if (!isOwn(folder) || !existsSync(join(folder, SNIPPET))) folder = makeFolder();
  const draft = join(folder, 'draft');
  writeFileSync(draft, text, { mode: FILE_MODE });
  chmodSync(draft, FILE_MODE);
  renameSync(draft, join(folder, SNIPPET));
  const next = join(folder, `change-${++changes}`);
  symlinkSync(SNIPPET, next);
  link = next;
}

function otherProofs({ host, service }: ProvenHost): Mapping['proofs'] {
  return (mappings.get(host)?.proofs ?? []).filter(
    (other) =>
      other.service.toLowerCase() !== service.toLowerCase() && other.ends > performance.now(),
  );
}

/** A snippet has one realm for a host, so that must suit each service whose proof still holds. */
function sharedRealm(proven: ProvenHost): string | undefined {
  const others = otherProofs(proven);
  return writableRealms(proven.host, proven.realms).find((one) =>
    others.every(({ realms }) => realms.includes(one)),
  );
}

/**
 * Where the host's other services stand in the way, they may have moved too, so they are proven again.
 * `proveAgain` gives nothing if the lookup is untrusted.
 */
export async function renewOtherServices(
  proven: ProvenHost,
  proveAgain: (other: ProvenHost) => Promise<Pick<ProvenHost, 'realms' | 'ttl'> | undefined>,
): Promise<void> {
  if (sharedRealm(proven)) return;
  for (const other of otherProofs(proven)) {
    const renewed = await proveAgain(other);
    // A service that has no realm any more is in nobody's way.
    const ttl = renewed?.realms.length ? renewed.ttl : 0;
    if (renewed)
      Object.assign(other, { realms: renewed.realms, ends: performance.now() + ttl * 1000 });
  }
}

function mappingWith(proven: ProvenHost): Mapping {
  const others = otherProofs(proven);
  const realm = sharedRealm(proven);
  if (realm)
    return {
      realm,
      proofs: [...others, { ...proven, ends: performance.now() + proven.ttl * 1000 }],
    };
  const services = others.map(({ service }) => service).join(' and ');
  const message = `${proven.host} has no realm for ${proven.service} that it also has for ${services}, and a krb5.conf maps a host to one realm`;
  throw new RealmproofError('unsupported', message);
}

/** Maps the host, and returns its realm. It is synchronous, so that concurrent calls lose no entry. */
export function mapHost(proven: ProvenHost): string {
  const mapping = mappingWith(proven);
  const folderBefore = folder;
  if (mappings.get(proven.host)?.realm !== mapping.realm || !isOwn(link))
    write(new Map(mappings).set(proven.host, mapping));
  mappings.set(proven.host, mapping);
  const files = krb5ConfigsIn(process.env, existsSync).split(delimiter);
  const usersOwn = files.filter((file) => dirname(file) !== folderBefore);
  const value = [link, ...usersOwn].join(delimiter);
  if (process.env.KRB5_CONFIG !== value) process.env.KRB5_CONFIG = value;
  return mapping.realm;
}

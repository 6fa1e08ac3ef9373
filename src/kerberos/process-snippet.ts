// The one krb5.conf snippet of this process. It gathers the hosts, and KRB5_CONFIG points to it.
import { existsSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { RealmproofError, quote } from '../errors.js';
import { krb5Conf, writableRealms } from './krb5-conf.js';

const SNIPPET = 'krb5.conf';
const SYSTEM_CONFIG = '/etc/krb5.conf';

/** The realms that DNSSEC has proven for one service of a host. */
export interface ProvenHost {
  host: string;
  service: string;
  /** In order of preference. */
  realms: readonly string[];
  ttl: number;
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

function removeFolder(): void {
  if (folder) rmSync(folder, { recursive: true, force: true });
}

function makeFolder(): string {
  const prefix = resolve(tmpdir(), 'realmproof-');
  if (prefix.includes(delimiter)) {
    const message = `Kerberos cannot be told of a file in ${quote(tmpdir())}; set TMPDIR to a path with no ${delimiter}`;
    throw new RealmproofError('unsupported', message);
  }
  const made = mkdtempSync(prefix);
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
  if (!folder || !existsSync(join(folder, SNIPPET))) folder = makeFolder();
  const draft = join(folder, 'draft');
  writeFileSync(draft, text, { mode: 0o600 });
  renameSync(draft, join(folder, SNIPPET));
  const next = join(folder, `change-${++changes}`);
  symlinkSync(SNIPPET, next);
  link = next;
}

/** A snippet has one realm for a host, so that must suit each service whose proof still holds. */
function mappingWith(proven: ProvenHost): Mapping {
  const now = performance.now();
  const others = (mappings.get(proven.host)?.proofs ?? []).filter(
    ({ service, ends }) => service.toLowerCase() !== proven.service.toLowerCase() && ends > now,
  );
  const realm = writableRealms(proven.host, proven.realms).find((one) =>
    others.every(({ realms }) => realms.includes(one)),
  );
  if (realm) return { realm, proofs: [...others, { ...proven, ends: now + proven.ttl * 1000 }] };
  const services = others.map(({ service }) => service).join(' and ');
  const message = `${proven.host} has no realm for ${proven.service} that it also has for ${services}, and a krb5.conf maps a host to one realm`;
  throw new RealmproofError('unsupported', message);
}

/** Maps the host, and returns its realm. It is synchronous, so that concurrent calls lose no entry. */
export function mapHost(proven: ProvenHost): string {
  const mapping = mappingWith(proven);
  const folderBefore = folder;
  if (mappings.get(proven.host)?.realm !== mapping.realm || !link || !existsSync(link))
    write(new Map(mappings).set(proven.host, mapping));
  mappings.set(proven.host, mapping);
  const files = (process.env.KRB5_CONFIG || SYSTEM_CONFIG).split(delimiter);
  const usersOwn = files.filter((file) => dirname(file) !== folderBefore);
  const value = [link, ...usersOwn].join(delimiter);
  if (process.env.KRB5_CONFIG !== value) process.env.KRB5_CONFIG = value;
  return mapping.realm;
}

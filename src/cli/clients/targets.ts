// The hosts that a command will contact, as they stand in URLs and in `user@host` words.
import type { NameToFind } from '../realm-lookups.js';

/** Says why some hosts of a known client cannot be told. The command runs all the same. */
export class UnknownTarget extends Error {}

/** Says how unsigned DNS would choose the host. No krb5.conf can make that harmless, so nothing runs. */
export class UnprovenName extends Error {}

/** A host, with the service of its principal where that is known. */
export type Target = Pick<NameToFind, 'name' | 'service' | 'procedure'>;

const SERVICES: readonly (readonly [scheme: RegExp, service: string])[] = [
  [/^(http|ws)s?$/, 'HTTP'],
  [/^(ssh|scp|sftp|\w+\+ssh|ssh\+git)$/, 'host'],
  [/^ldaps?$/, 'ldap'],
  [/^postgres(ql)?$/, 'postgres'],
  [/^(smbs?|cifs)$/, 'cifs'],
  [/^ftps?$/, 'ftp'],
  [/^imaps?$/, 'imap'],
  [/^pop3s?$/, 'pop'],
  [/^smtps?$/, 'smtp'],
  [/^nfs$/, 'nfs'],
  [/^mongodb(\+srv)?$/, 'mongodb'],
];

/** No realm is published for an address, for this machine, or for a version as in package@1.2. */
const HAS_NO_REALM = /^$|(^|\.)(\d+|localhost)\.?$|^\[.*\]$|^[\da-f]*:[\da-f]*:[\w:.%]*$/i;
const HOST_NAME = /^[\p{L}\p{M}\p{N}_.-]+$/u;

/** The target for a host as a known client takes it, or none if it is an address or this machine. */
export function targetsFor(host: string, service: string | undefined): Target[] {
  if (HAS_NO_REALM.test(host)) return [];
  if (!HOST_NAME.test(host)) throw new UnknownTarget(`"${host}" is no host name`);
  return [{ name: host.toLowerCase().replace(/\.$/, ''), service }];
}

/**
 * A name whose SRV records give the hosts takes the domain procedure (draft section 4). Its targets
 * are mapped too, since the client asks for their principals.
 */
export function targetsInUrl({ scheme, hosts, service }: Url): Target[] {
  const targets = hosts
    .filter((host) => HOST_NAME.test(host))
    .flatMap((host) => targetsFor(host, service));
  if (!scheme.endsWith('+srv')) return targets;
  return targets.flatMap((target): Target[] => [
    { ...target, procedure: 'domain' },
    { ...target, name: `_${scheme.replace('+srv', '')}._tcp.${target.name}`, procedure: 'srv' },
  ]);
}

/** The parts of `[user@]host[:port]`. A user's name may itself hold an @. */
export function splitLogin(text: string): { user?: string; host: string; port?: string } {
  const at = text.lastIndexOf('@');
  const [, host, port] = /^(.*?)(?::(\d*))?$/s.exec(text.slice(at + 1)) as RegExpExecArray;
  return { user: at > 0 ? text.slice(0, at) : undefined, host, port };
}

export interface Url {
  /** In lower case. */
  scheme: string;
  authority: string;
  /** A database's URL may list several. */
  hosts: string[];
  service: string | undefined;
}

export function parseUrl(text: string): Url | undefined {
  const [, written, authority] = /^([a-z][a-z\d+.-]*):\/\/([^/?#]*)/i.exec(text) ?? [];
  if (written === undefined) return undefined;
  const scheme = written.toLowerCase();
  const list = authority.slice(authority.lastIndexOf('@') + 1).split(',');
  return {
    scheme,
    authority,
    hosts: list.map((item) => splitLogin(item).host),
    service: SERVICES.find(([pattern]) => pattern.test(scheme))?.[1],
  };
}

/** A whole word, perhaps after `--flag=` or `jdbc:`. What follows the hosts and ports does not matter. */
const URL_WORD = /^(?:--?[\w.-]+=)?(?:jdbc:)?([a-z][a-z\d+.-]*:\/\/[^\s/\\?#]+)(?:[/\\?#]|$)/i;
/** As rsync and its like write it. A principal has a slash, and form data has an equals sign. */
const LOGIN_WORD = /^[^\s/=:,;|@-][^\s/=:,;|]*@([^\s/:@]+)(:|$)/;

/** These flags mostly take a login name. To rsync they are switches, and a colon then shows a host. */
const LOGIN_FLAG = /^(--(user(name)?|login)|-[a-z]*[uU]|-[lD])$/;

function hostInLogin(words: readonly string[], at: number): string | undefined {
  const before = words[at - 1] ?? '';
  const [, host, colon] = LOGIN_WORD.exec(words[at]) ?? [];
  const isPath = colon && (words.includes('rsync') || /^-[lD]$/.test(before));
  if (LOGIN_FLAG.test(before) && !isPath) return undefined;
  // In capitals, as in alice@EXAMPLE.COM, it is a realm.
  return host && /\p{Ll}/u.test(host) && HOST_NAME.test(host) ? host : undefined;
}

/** The rule for a program that is not known: the hosts of its URLs and of its `user@host` words. */
export function targetsInWords(words: readonly string[]): Target[] {
  return words.flatMap((word, i) => {
    const url = parseUrl(URL_WORD.exec(word)?.[1] ?? '');
    return url ? targetsInUrl(url) : targetsFor(hostInLogin(words, i) ?? '', undefined);
  });
}

// The two ways to find a realm (draft section 4).
import { toReason } from '../reason-text.js';
import { type Name, isBelow, labelsOf, parentOf } from '../wire/name.js';
import { nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { appliesTo, readRecords } from './describe.js';
import {
  type Discovery,
  type Principals,
  type SecureAnswer,
  type SecureDenial,
  type SecureLookup,
  type Untrusted,
  addPrincipals,
  after,
  found,
  untrusted,
  withHostFacts,
  withoutRealm,
} from './discovery.js';
import type { TagRegistry } from './syntax.js';

export interface Search {
  lookup: SecureLookup;
  service: string | undefined;
  prefer: readonly string[];
  registry: TagRegistry;
  fallbackPastOtherTxt: boolean;
}

function interpret(
  answer: SecureAnswer,
  source: Discovery['source'],
  { service, registry }: Search,
): Discovery {
  const { expires, name } = answer;
  const { records, warnings } = readRecords(answer.rdatas, name, registry);
  const applicable = records.filter((record) => appliesTo(record, service));
  const descriptions = applicable.map(({ description }) => description);
  const realms = descriptions.flatMap((description) => description.realms);
  const details = { descriptions, warnings };
  if (realms.length > 0) return { ...found(expires, realms, source), ...details };

  const owner = nameToText(name);
  if (applicable.some(({ deniesKerberos }) => deniesKerberos)) {
    const message = `${owner} says that it has no Kerberos${service ? ` for ${service}` : ''}`;
    return { ...withoutRealm(expires, 'no-kerberos', message), source, ...details };
  }
  const nothing =
    records.length > 0 && applicable.length === 0
      ? withoutRealm(
          expires,
          'service-not-listed',
          `no v=krb1 record at ${owner} lists the service ${service}`,
        )
      : warnings.length > 0
        ? withoutRealm(
            expires,
            'no-usable-realm',
            `no v=krb1 record at ${owner} holds a usable realm`,
          )
        : withoutRealm(expires, 'other-txt', `${owner} has TXT records, but none is v=krb1`);
  return { ...nothing, ...details };
}

function conclude(
  txt: SecureAnswer | SecureDenial | Untrusted,
  source: Discovery['source'],
  search: Search,
): Discovery {
  if (txt.status !== 'secure') return untrusted(txt);
  if (txt.result === 'answer') return interpret(txt, source, search);
  const lack = txt.result === 'nxdomain' ? 'does not exist' : 'has no TXT record';
  return withoutRealm(txt.expires, 'no-record', `${nameToText(txt.name)} ${lack}`);
}

function remark(discovery: Discovery, before: string, behind: string): Discovery {
  if (discovery.outcome !== 'not-published' || !discovery.reason) return discovery;
  return {
    ...discovery,
    reason: toReason({ ...discovery.reason, detail: before + discovery.reason.detail + behind }),
  };
}

/** Section 4.1: the name's own records, and no fallback. */
async function domainProcedure(name: Name, search: Search): Promise<Discovery> {
  return conclude(await search.lookup(name, Type.TXT), 'domain', search);
}

/** Section 4.2: the host's records or, once those are proven absent, those of its zone's apex. */
async function hostProcedure(name: Name, search: Search): Promise<Discovery> {
  const txt = await search.lookup(name, Type.TXT);
  // Section 9: a failure never leads to the apex, or the network could suppress an override.
  if (txt.status !== 'secure') return untrusted(txt);
  return withHostFacts(await ownOrApex(txt, search), txt);
}

async function ownOrApex(txt: SecureAnswer | SecureDenial, search: Search): Promise<Discovery> {
  const own = conclude(txt, txt.result === 'answer' && txt.wildcard ? 'wildcard' : 'host', search);
  if (!isBelow(txt.name, txt.signer)) return own;
  if (txt.result === 'answer') {
    if (own.reason?.code !== 'other-txt') return own;
    if (!search.fallbackPastOtherTxt)
      return remark(
        own,
        '',
        `; that is no denial, so there is no fallback to ${nameToText(txt.signer)}`,
      );
  }
  // The apex is the signer's name. An SOA is no guide, since any zone's could be put there.
  const apex = conclude(await search.lookup(txt.signer, Type.TXT), 'apex', search);
  return after(txt, remark(apex, `${own.reason?.detail}, and at the zone's apex: `, ''));
}

const UNDERSCORE = 0x5f;

/** Splits `_service._proto.domain`. Returns nothing for a name of another shape. */
export function splitSrvName(name: Name): { service: string; domain: Name } | undefined {
  const labels = labelsOf(name);
  if (
    labels.length < 3 ||
    !labels.slice(0, 2).every((label) => label.length > 1 && label[0] === UNDERSCORE)
  )
    return undefined;
  return { service: nameToHost(name).split('.')[0].slice(1), domain: parentOf(parentOf(name)) };
}

export type NameKind = 'host' | 'domain';

export function discover(name: Name, kind: NameKind, search: Search): Promise<Discovery> {
  return kind === 'host' ? hostProcedure(name, search) : domainProcedure(name, search);
}

/** Runs `find` on the name, or on the domain of an SRV name, and adds the principals. */
export async function withPrincipals<T extends Discovery>(
  asked: Name,
  kind: NameKind,
  search: Search,
  find: (name: Name, kind: NameKind) => Promise<T>,
): Promise<T & { name: string; procedure: NameKind } & Principals> {
  const domain = splitSrvName(asked)?.domain;
  const procedure = domain ? 'domain' : kind;
  const result = await find(domain ?? asked, procedure);
  const hosts = [nameToHost(domain ?? asked)];
  return { name: nameToHost(asked), procedure, ...addPrincipals(result, search, hosts) };
}

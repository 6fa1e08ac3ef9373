// The two ways to find a realm (draft section 4).
import type { RealmCode } from '../reason.js';
import { type Name, isBelow, labelsOf, parentOf } from '../wire/name.js';
import { nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { appliesTo, readRecords } from './describe.js';
import {
  type Discovery,
  type SecureAnswer,
  type SecureDenial,
  type SecureLookup,
  type Untrusted,
  continued,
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

function interpret(answer: SecureAnswer, source: Discovery['source'], search: Search): Discovery {
  const { expires, name } = answer;
  const { service, registry } = search;
  const { records, warnings } = readRecords(answer.rdatas, name, registry);
  const applicable = records.filter((record) => appliesTo(record, service));
  const descriptions = applicable.map(({ description }) => description);
  const realms = descriptions.flatMap((description) => description.realms);
  if (realms.length > 0) return { ...found(expires, realms, source), descriptions, warnings };

  const owner = nameToText(name);
  function noRealm(code: RealmCode, detail: string): Discovery {
    return { ...withoutRealm(expires, code, detail), descriptions, warnings };
  }
  if (applicable.some(({ deniesKerberos }) => deniesKerberos)) {
    const detail = `${owner} says that it has no Kerberos${service ? ` for ${service}` : ''}`;
    return { ...noRealm('no-kerberos', detail), source };
  }
  if (records.length > 0 && applicable.length === 0) {
    const detail = `no v=krb1 record at ${owner} lists the service ${service}`;
    return noRealm('service-not-listed', detail);
  }
  return warnings.length > 0
    ? noRealm('no-usable-realm', `no v=krb1 record at ${owner} holds a usable realm`)
    : noRealm('other-txt', `${owner} has TXT records, but none is v=krb1`);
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

/** Section 4.1: the name's own records, and no fallback. */
export async function domainProcedure(name: Name, search: Search): Promise<Discovery> {
  return conclude(await search.lookup(name, Type.TXT), 'domain', search);
}

/** Section 4.2: the host's records or, once those are proven absent, those of its zone's apex. */
export async function hostProcedure(name: Name, search: Search): Promise<Discovery> {
  const txt = await search.lookup(name, Type.TXT);
  // Section 9: a failure never leads to the apex, or the network could suppress an override.
  if (txt.status !== 'secure') return untrusted(txt);
  return withHostFacts(await ownOrApex(txt, search), txt);
}

async function ownOrApex(txt: SecureAnswer | SecureDenial, search: Search): Promise<Discovery> {
  const own = conclude(txt, txt.result === 'answer' && txt.wildcard ? 'wildcard' : 'host', search);
  if (!isBelow(txt.name, txt.signer)) return own;
  if (txt.result === 'answer') {
    if (own.steps[0]?.code !== 'other-txt') return own;
    if (!search.fallbackPastOtherTxt) {
      const detail = `that is no denial, so there is no fallback to ${nameToText(txt.signer)}`;
      return { ...own, steps: [...own.steps, { code: 'other-txt', detail }] };
    }
  }
  // The apex is the signer's name. An SOA is no guide, since any zone's could be put there.
  const apex = conclude(await search.lookup(txt.signer, Type.TXT), 'apex', search);
  return continued(own, { ...apex, steps: apex.steps.map((step) => ({ ...step, atApex: true })) });
}

export const UNDERSCORE = 0x5f;

/** An SRV name, `_service._proto.domain`, stands for its domain. Other names give nothing. */
export function splitSrvName(name: Name): { service: string; domain: Name } | undefined {
  const labels = labelsOf(name);
  const isPrefix = (label: Uint8Array): boolean => label.length > 1 && label[0] === UNDERSCORE;
  if (labels.length < 3 || !labels.slice(0, 2).every(isPrefix)) return undefined;
  return { service: nameToHost(name).split('.')[0].slice(1), domain: parentOf(parentOf(name)) };
}

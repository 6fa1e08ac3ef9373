// The form that FreeIPA publishes and MIT krb5 reads:  _kerberos.NAME TXT "REALM"
import { type RealmWarning, addWarning } from '../krb1/describe.js';
import {
  type AliasRealms,
  type Discovery,
  type SecureAnswer,
  type SecureLookup,
  after,
  found,
  untrusted,
  withHostFacts,
  withoutRealm,
} from '../krb1/discovery.js';
import { DOMAIN_STYLE, isDomainStyle, showText } from '../krb1/syntax.js';
import { readStrings } from '../wire/fields.js';
import { MAX_NAME_BYTES, type Name, isBelow, parentOf, sameName } from '../wire/name.js';
import { nameFromText, nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';

/** Puts labels such as `_kerberos._udp` before a name. Returns nothing if that is too long to exist. */
export function prefixed(labels: string, name: Name): Name | undefined {
  const fits = labels.length + 1 + name.length <= MAX_NAME_BYTES;
  return fits ? nameFromText(labels, name) : undefined;
}

/** The realm is the first string, with its case kept. As in MIT krb5, a final dot is dropped. */
export function firstString(rdata: Uint8Array): string {
  const [first] = readStrings(rdata) ?? [];
  return first?.replace(/\.$/, '') ?? '';
}

function interpret(answer: SecureAnswer, source: Discovery['source']): Discovery {
  const { name, rdatas, expires } = answer;
  const texts = rdatas.map(firstString);
  const owner = nameToText(name);
  // This also refuses the v=krb1 text of a wildcard that happens to answer.
  const realms = texts.filter(isDomainStyle);
  const warnings: RealmWarning[] = [];
  for (const text of texts.filter((other) => !isDomainStyle(other))) {
    const explain = (): string =>
      `${showText(text)} at ${owner} is not a domain-style realm (${DOMAIN_STYLE})`;
    addWarning(warnings, 'unusable-realm', explain);
  }
  if (realms.length > 0) return { ...found(expires, realms, source), warnings };
  const detail = `no TXT record at ${owner} holds a realm`;
  return { ...withoutRealm(expires, 'no-usable-realm', detail), warnings };
}

/** For a host, climbs one label on each Secure denial, up to the apex of its zone. */
async function climb(
  start: Name,
  procedure: 'host' | 'domain',
  lookup: SecureLookup,
): Promise<Discovery> {
  const denials = { expires: Infinity };
  for (let name = start; ; name = parentOf(name)) {
    const owner = prefixed('_kerberos', name);
    // An owner that is too long cannot exist, but only a signature shows whether the zone goes on
    // above this name. The question is for CNAME, so that no alias is followed out of the zone.
    const txt = await (owner ? lookup(owner, Type.TXT) : lookup(name, Type.CNAME));
    if (txt.status !== 'secure') return after(denials, untrusted(txt));
    if (owner && txt.result === 'answer') {
      const own = txt.wildcard ? 'wildcard' : 'host';
      const above = sameName(name, txt.firstSigner) ? 'apex' : 'parent';
      const source = name === start ? own : above;
      return after(denials, interpret(txt, procedure === 'domain' ? procedure : source));
    }
    denials.expires = Math.min(denials.expires, txt.expires);
    // The climb ends at the first signer, so that an alias into a higher zone cannot extend it.
    if (procedure === 'domain' || !isBelow(name, txt.firstSigner)) {
      const range = name === start ? '' : ` or above it, up to ${nameToText(name)}`;
      const detail = `there is no _kerberos TXT record for ${nameToText(start)}${range}`;
      return withoutRealm(denials.expires, 'no-record', detail);
    }
  }
}

function withUnprovenAlias(discovery: Discovery, message: string): Discovery {
  const warnings = [...discovery.warnings];
  addWarning(warnings, 'unproven-alias', () => message);
  return { ...discovery, warnings };
}

/**
 * `_kerberos.HOST` does not follow the host's alias, so that is looked up as well. Each name of the
 * chain gets the realms that it has by itself: one zone cannot speak for another's host.
 */
export async function kerberosTxt(
  name: Name,
  procedure: 'host' | 'domain',
  lookup: SecureLookup,
): Promise<Discovery> {
  const own = await climb(name, procedure, lookup);
  if (procedure === 'domain' || own.outcome !== 'found') return own;
  const host = await lookup(name, Type.TXT);
  const asked = nameToHost(name);
  if (host.status !== 'secure') {
    const message = `if ${asked} is an alias, where it leads is not proven [${host.reason.code}]`;
    return withUnprovenAlias(own, message);
  }
  let proven = host.aliases.length > 0 ? after(host, own) : own;
  const aliasRealms: AliasRealms[] = [];
  for (const link of [...host.aliases, host.name].slice(1)) {
    const other = await climb(link, procedure, lookup);
    const isApex = sameName(link, host.name) && sameName(link, host.signer);
    aliasRealms.push({
      host: nameToHost(link),
      realms: other.realms,
      ...(isApex && { apex: true }),
    });
    if (other.status === 'secure') proven = after(other, proven);
    if (other.outcome === 'found') continue;
    const why = other.reason?.code ?? other.steps[0].code;
    const message = `${asked} leads to ${nameToText(link)}, which has no proven realm [${why}]`;
    proven = withUnprovenAlias(proven, message);
  }
  if (aliasRealms.every(({ realms }) => realms.join() === own.realms.join()))
    return withHostFacts(proven, host);
  if (aliasRealms.every((link) => isDomainStyle(link.host))) return { ...proven, aliasRealms };
  return withUnprovenAlias(proven, `${asked} leads to a name that is no host name`);
}

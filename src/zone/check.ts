// Finds what would keep clients from the realm that a zone's owner means to publish.
import { firstString } from '../kerberos/kerberos-txt.js';
import {
  DOMAIN_STYLE,
  isDomainStyle,
  parseRecord,
  realmFromValue,
  showText,
} from '../krb1/syntax.js';
import { toLatin1 } from '../wire/bytes.js';
import {
  type Name,
  isAtOrBelow,
  isWildcard,
  labelsOf,
  nameKey,
  namesBetween,
  parentOf,
} from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { checkHosts } from './realms/hosts.js';
import { type Txt, type ZoneNode, nameOf, rdataOf } from './model.js';
import { type ZoneProblem, problem } from './problem.js';
import {
  type IndexedZone,
  NO_REALMS,
  apexRealms,
  followAliases,
  realmsAt,
} from './realms/realms.js';

function isOther({ text }: Txt): boolean {
  return parseRecord(text).kind === 'other';
}

function checkFallback(zone: IndexedZone, node: ZoneNode): ZoneProblem[] {
  const { txt } = node;
  if (!txt?.every(isOther) || !apexRealms(zone).realms?.size) return [];
  const message = `its unrelated TXT blocks the fallback to the apex, so it does not get ${apexRealms(zone).text}`;
  const fix = 'add a v=krb1 record at this name';
  return [problem('fallback-blocked', nameOf(node), txt[0], message, fix)];
}

/** A wildcard stands in only for names that do not exist (RFC 4592 section 2.2). */
function checkWildcardReach(zone: IndexedZone, node: ZoneNode): ZoneProblem[] {
  const { apex, wildcards } = zone;
  if (wildcards.size === 0 || node.alias || (node.txt && !node.txt.every(isOther))) return [];
  const wildcard = namesBetween(apex, nameOf(node))
    .map((name) => wildcards.get(nameKey(parentOf(name))))
    .findLast(Boolean);
  const missed = wildcard && realmsAt(zone, followAliases(zone, wildcard));
  const gets = node.txt ? NO_REALMS : apexRealms(zone);
  if (!wildcard || !missed?.realms || missed.text === gets.text) return [];
  const message = `it exists, so the wildcard ${nameToText(nameOf(wildcard))} does not reach it: it gets ${gets.text} instead of ${missed.text}`;
  const fix = "copy the wildcard's v=krb1 record to this name";
  return [problem('wildcard-not-reached', nameOf(node), node, message, fix)];
}

function checkWildcard(zone: IndexedZone, node: ZoneNode): ZoneProblem[] {
  const txt = isWildcard(nameOf(node)) ? followAliases(zone, node)?.txt : undefined;
  const mistaken = txt?.find((one) => !apexRealms(zone).realms?.has(firstString(rdataOf(one))));
  if (!mistaken) return [];
  const message = `the wildcard also answers for _kerberos names, so MIT clients with dns_lookup_realm take ${showText(firstString(rdataOf(mistaken)))} for the realm`;
  const fix =
    'give the hosts records of their own in place of the wildcard, or turn dns_lookup_realm off';
  return [
    problem('wildcard-answers-kerberos', nameOf(node), node.alias ? node : mistaken, message, fix),
  ];
}

function checkKerberosTxt(zone: IndexedZone, node: ZoneNode): ZoneProblem[] {
  const subject = parentOf(nameOf(node));
  const described = zone.nodes.get(nameKey(subject));
  const target = described && followAliases(zone, described);
  // What an alias gets from another zone cannot be seen from here.
  const published =
    target?.txt || (described && !target) ? realmsAt(zone, target) : apexRealms(zone);
  const records = node.txt ?? followAliases(zone, node)?.txt?.slice(0, 1);
  if (!records) return [];
  return records.flatMap((txt) => {
    const realm = firstString(rdataOf(txt));
    const place = node.txt ? txt : node;
    if (!isDomainStyle(realm)) {
      const message = `the realm ${showText(realm)} is unusable`;
      const fix = 'write the realm alone, like "EXAMPLE.COM"';
      return problem('unusable-realm', nameOf(node), place, message, fix);
    }
    if (!published.realms || published.realms.has(realm)) return [];
    const message = `it says ${realm}, which disagrees with v=krb1: that gives ${nameToText(subject)} ${published.text}`;
    const fix = 'make both records name the same realm, in the same case';
    return problem('kerberos-txt-disagrees', nameOf(node), place, message, fix);
  });
}

function checkNode(zone: IndexedZone, node: ZoneNode): ZoneProblem[] {
  const { apex, nodes } = zone;
  // Most names of a large zone end here.
  if (!node.txt && !node.alias && zone.wildcards.size === 0) return [];
  const { txt = [] } = node;
  const name = nameOf(node);
  const outside = !isAtOrBelow(name, apex);
  if (outside || namesBetween(apex, name).some((above) => nodes.get(nameKey(above))?.hasNs)) {
    const message = `the name is ${outside ? 'outside the zone' : 'delegated'}, so this record is never served`;
    const fix = outside
      ? 'correct the name, which may have a stray final dot'
      : 'move the record to the child zone';
    return txt
      .filter((record) => !isOther(record))
      .map((record) => problem('not-in-zone', name, record, message, fix));
  }
  const labels = labelsOf(name).map(toLatin1);
  const isHost = !labels.some((label) => label.startsWith('_'));
  return [
    ...txt.flatMap((record) => checkRecord(name, record)),
    ...(isHost
      ? [checkFallback, checkWildcardReach, checkWildcard].flatMap((rule) => rule(zone, node))
      : []),
    ...(labels[0] === '_kerberos' ? checkKerberosTxt(zone, node) : []),
  ];
}

/** This happens when an owner's final dot is left out. Both arguments are name keys. */
function hasOriginTwice(key: string, origin: string): boolean {
  const labels = origin.slice(0, -1);
  if (labels === '' || !key.endsWith(origin)) return false;
  const prefix = key.slice(0, -origin.length);
  // One label may well come again further left, as in com.example.com.
  const isOneLabel = labels.length === 1 + labels.charCodeAt(0);
  return isOneLabel ? prefix.endsWith(labels) : prefix.includes(labels);
}

export function findProblems(zone: IndexedZone): ZoneProblem[] {
  const { nodes, optOut, apexKey: origin } = zone;
  const problems = [...zone.typos];
  for (const node of nodes.values()) {
    if (hasOriginTwice(node.key, origin)) {
      const message = `the record is at ${nameToText(nameOf(node))}, which has the origin twice`;
      const fix = 'end the owner with a dot, or leave the origin out of it';
      problems.push(problem('origin-twice', nameOf(node), node, message, fix));
    }
    for (const found of checkNode(zone, node)) problems.push(found);
  }
  if (optOut) {
    const message =
      'NSEC3 opt-out makes wildcard answers and NXDOMAIN Insecure, so names with no records of their own get no realm';
    const fix = 'sign the zone with NSEC, or with NSEC3 and no opt-out';
    problems.push(problem('opt-out', optOut.name, optOut, message, fix));
  }
  return problems.concat(checkHosts(zone, problems));
}

/** Matches a mistyped v=krb1 record, which clients would take for an unrelated TXT record. */
const NEAR_MISS = /^[^\w]{0,8}v=krb1realm=|^[^\w]{1,8}v=krb1\b/i;

function checkRecord(name: Name, txt: Txt): ZoneProblem[] {
  if (txt.commentedOut) {
    const message =
      'the semicolon starts a comment, so this publishes "v=krb1" alone, which means no Kerberos';
    return [problem('malformed-record', name, txt, message, 'put the whole text in double quotes')];
  }
  const record = parseRecord(txt.text);
  if (record.kind === 'other' && !NEAR_MISS.test(txt.text)) return [];
  if (record.kind !== 'krb1') {
    const detail =
      record.kind === 'malformed' ? record.detail : 'does not start with v=krb1 and a semicolon';
    const message = `the record ${showText(txt.text)} is malformed, and clients ignore it: it ${detail}`;
    const fix = 'write it like "v=krb1; realm=EXAMPLE.COM"';
    return [problem('malformed-record', name, txt, message, fix)];
  }

  const realms = record.tags.filter((tag) => tag.name === 'realm');
  const stray = record.tags.find((tag) => !/^(service$|x-)/.test(tag.name));
  if (stray && realms.length === 0) {
    const message = `the record has the unknown tag ${showText(stray.name)} and no realm tag, so it means no Kerberos`;
    return [problem('no-realm-tag', name, txt, message, 'correct the tag to realm, or remove it')];
  }
  return realms
    .filter(({ value }) => !realmFromValue(value))
    .map(({ value }) => {
      const message = `the realm ${showText(value)} is unusable, and clients drop it`;
      return problem('unusable-realm', name, txt, message, `use ${DOMAIN_STYLE}`);
    });
}

// Finds what would keep clients from the realm that a zone's owner means to publish.
import { firstString } from '../kerberos/kerberos-txt.js';
import {
  DOMAIN_STYLE,
  isDomainStyle,
  parseRecord,
  realmFromValue,
  showText,
  textOf,
} from '../krb1/syntax.js';
import type { Name } from '../wire/name.js';
import { findConflicts } from './conflicts.js';
import { answerFor, obstacleFor } from './lookup.js';
import {
  WILDCARD_LABEL,
  type Txt,
  type ZoneNode,
  nameKeyToText,
  nameOf,
  parentKey,
  rdataOf,
} from './model.js';
import { type ZoneProblem, problem } from './problem.js';
import { checkHosts, hasUnderscoreLabel } from './realms/hosts.js';
import { type IndexedZone, KERBEROS_LABEL, realmsVia, runHostProcedure } from './realms/realms.js';

function isOther(txt: Txt): boolean {
  return parseRecord(textOf(rdataOf(txt))).kind === 'other';
}

/** The nearest wildcard above a name that gives TXT records, and the node that holds them. */
function wildcardAbove(zone: IndexedZone, start: string): [ZoneNode, ZoneNode] | undefined {
  for (let key = start; key !== zone.apexKey;) {
    key = parentKey(key);
    const wildcard = zone.wildcards.get(key);
    const answering = wildcard && answerFor(zone, wildcard.key).node;
    if (answering) return [wildcard, answering];
  }
  return undefined;
}

/** Compares what a name with no v=krb1 record gets with what the apex and a wildcard would give it. */
async function checkMissedRealm(zone: IndexedZone, node: ZoneNode): Promise<ZoneProblem[]> {
  const problems: ZoneProblem[] = [];
  const fallback = await realmsVia(zone);
  const gets = node.txt ? await runHostProcedure(zone, node) : fallback;
  if (node.txt && gets.isUnrelated && fallback.realms?.size) {
    const message = `its unrelated TXT blocks the fallback to the apex, so it does not get ${fallback.text}`;
    const fix = 'add a v=krb1 record at this name';
    problems.push(problem('fallback-blocked', nameOf(node), node.txt[0], message, fix));
  }
  // A wildcard stands in only for names that do not exist (RFC 4592 section 2.2).
  const [wildcard, answering] = (!node.alias && wildcardAbove(zone, node.key)) || [];
  const missed = answering && (await realmsVia(zone, answering));
  if (wildcard && missed?.realms && missed.text !== gets.text) {
    const message = `it exists, so the wildcard ${nameKeyToText(wildcard.key)} does not reach it: it gets ${gets.text} instead of ${missed.text}`;
    const fix = "copy the wildcard's v=krb1 record to this name";
    problems.push(problem('wildcard-not-reached', nameOf(node), node, message, fix));
  }
  return problems;
}

async function checkWildcard(zone: IndexedZone, node: ZoneNode): Promise<ZoneProblem[]> {
  const { realms } = await realmsVia(zone);
  const txt = answerFor(zone, node.key).node?.txt;
  const mistaken = txt?.find((one) => !realms?.has(firstString(rdataOf(one))));
  if (!mistaken) return [];
  const message = `the wildcard also answers for _kerberos names, so MIT clients with dns_lookup_realm take ${showText(firstString(rdataOf(mistaken)))} for the realm`;
  const fix =
    'give the hosts records of their own in place of the wildcard, or turn dns_lookup_realm off';
  return [
    problem('wildcard-answers-kerberos', nameOf(node), node.alias ? node : mistaken, message, fix),
  ];
}

async function checkKerberosTxt(zone: IndexedZone, node: ZoneNode): Promise<ZoneProblem[]> {
  const subject = parentKey(node.key);
  const { result, node: answering } = answerFor(zone, subject);
  // What an alias gets from another zone cannot be seen from here.
  const isUnseen = result === 'other-zone' || result === 'unusable';
  const gets = isUnseen ? undefined : await realmsVia(zone, answering);
  const records = node.txt ?? answerFor(zone, node.key).node?.txt?.slice(0, 1) ?? [];
  return records.flatMap((txt) => {
    const realm = firstString(rdataOf(txt));
    const place = node.txt ? txt : node;
    if (!isDomainStyle(realm)) {
      const message = `the realm ${showText(realm)} is unusable`;
      const fix = 'write the realm alone, like "EXAMPLE.COM"';
      return problem('unusable-realm', nameOf(node), place, message, fix);
    }
    if (!gets?.realms || gets.realms.has(realm)) return [];
    const message = `it says ${realm}, which disagrees with v=krb1: that gives ${nameKeyToText(subject)} ${gets.text}`;
    const fix = 'make both records name the same realm, in the same case';
    return problem('kerberos-txt-disagrees', nameOf(node), place, message, fix);
  });
}

function checkUnserved(node: ZoneNode, isOutside: boolean): ZoneProblem[] {
  const message = `the name is ${isOutside ? 'outside the zone' : 'delegated'}, so this record is never served`;
  const fix = isOutside
    ? 'correct the name, which may have a stray final dot'
    : 'move the record to the child zone';
  return (node.txt ?? [])
    .filter((txt) => !isOther(txt))
    .map((txt) => problem('not-in-zone', nameOf(node), txt, message, fix));
}

async function checkNode(zone: IndexedZone, node: ZoneNode): Promise<ZoneProblem[]> {
  const { key, txt = [] } = node;
  const obstacle = obstacleFor(zone, key);
  if (obstacle === 'outside' || (obstacle?.hasNs && obstacle.key !== zone.apexKey))
    return checkUnserved(node, obstacle === 'outside');
  const problems = txt.flatMap((record) => checkRecord(nameOf(node), record));
  if (key.startsWith(KERBEROS_LABEL)) return problems.concat(await checkKerberosTxt(zone, node));
  if (hasUnderscoreLabel(key)) return problems;
  if (txt.every(isOther)) problems.push(...(await checkMissedRealm(zone, node)));
  if (key.startsWith(WILDCARD_LABEL)) problems.push(...(await checkWildcard(zone, node)));
  return problems;
}

/** Most names of a large zone have nothing that bears on a realm. */
function bearsOnRealm(zone: IndexedZone, { key, txt, alias }: ZoneNode): boolean {
  if (txt || alias) return true;
  for (let above = parentKey(key); above; above = parentKey(above))
    if (zone.wildcards.has(above)) return true;
  return false;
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

export async function findProblems(zone: IndexedZone): Promise<ZoneProblem[]> {
  const { nodes, optOut, apexKey: origin } = zone;
  const problems = [...zone.typos];
  for (const node of nodes.values()) {
    if (!node.hasData) continue;
    zone.guardHeap();
    problems.push(...findConflicts(zone, node));
    if (hasOriginTwice(node.key, origin)) {
      const message = `the record is at ${nameKeyToText(node.key)}, which has the origin twice`;
      const fix = 'end the owner with a dot, or leave the origin out of it';
      problems.push(problem('origin-twice', nameOf(node), node, message, fix));
    }
    if (bearsOnRealm(zone, node))
      for (const found of await checkNode(zone, node)) problems.push(found);
  }
  if (optOut) {
    const message =
      'NSEC3 opt-out makes wildcard answers and NXDOMAIN Insecure, so names with no records of their own get no realm';
    const fix = 'sign the zone with NSEC, or with NSEC3 and no opt-out';
    problems.push(problem('opt-out', optOut.name, optOut, message, fix));
  }
  return problems.concat(await checkHosts(zone, problems));
}

/** Matches a mistyped v=krb1 record, which clients would take for an unrelated TXT record. */
const NEAR_MISS = /^[^\w]{0,8}v=krb1realm=|^[^\w]{1,8}v=krb1\b/i;

function checkRecord(name: Name, txt: Txt): ZoneProblem[] {
  if (txt.commentedOut) {
    const message =
      'the semicolon starts a comment, so this publishes "v=krb1" alone, which means no Kerberos';
    return [problem('malformed-record', name, txt, message, 'put the whole text in double quotes')];
  }
  const text = textOf(rdataOf(txt));
  const record = parseRecord(text);
  if (record.kind === 'other' && !NEAR_MISS.test(text)) return [];
  if (record.kind !== 'krb1') {
    const detail =
      record.kind === 'malformed' ? record.detail : 'does not start with v=krb1 and a semicolon';
    const message = `the record ${showText(text)} is malformed, and clients ignore it: it ${detail}`;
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

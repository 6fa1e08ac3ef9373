// Finds what would keep clients from the realm that a zone's owner means to publish.
import { readRecords } from '../krb1/describe.js';
import { DOMAIN_STYLE, isDomainStyle, realmFromValue } from '../krb1/realm.js';
import { parseRecord, showText } from '../krb1/syntax.js';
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
import { nameToText } from '../wire/name-text.js';
import { firstString } from './kerberos-txt.js';
import type { Place } from './zone-file.js';
import type { Txt, ZoneModel, ZoneNode } from './zone-model.js';

const SEVERITIES = {
  'malformed-record': 'error',
  'unusable-realm': 'error',
  'kerberos-txt-disagrees': 'error',
  'fallback-blocked': 'warning',
  'wildcard-not-reached': 'warning',
  'wildcard-answers-kerberos': 'warning',
  'opt-out': 'warning',
} as const;

/** One thing to fix in a zone file. */
export interface ZoneProblem extends Place {
  severity: 'error' | 'warning';
  code: keyof typeof SEVERITIES;
  owner: string;
  message: string;
  fix: string;
}

function problem(
  code: ZoneProblem['code'],
  name: Name,
  { line, file }: Place,
  message: string,
  fix: string,
): ZoneProblem {
  return {
    ...(file && { file }),
    line,
    owner: nameToText(name),
    severity: SEVERITIES[code],
    code,
    message,
    fix,
  };
}

/** The realms that a name's v=krb1 records offer. Returns nothing if it has no such record. */
function realmsAt(node: ZoneNode | undefined): string[] | undefined {
  if (!node?.txt) return undefined;
  const { records } = readRecords(
    node.txt.map(({ rdata }) => rdata),
    node.name,
    new Map(),
  );
  return records.length === 0
    ? undefined
    : [...new Set(records.flatMap(({ description }) => description.realms))].sort();
}

function listed(realms: readonly string[] | undefined): string {
  return realms?.length ? realms.slice(0, 4).join(', ') : 'no realm';
}

function checkRecord(name: Name, txt: Txt): ZoneProblem[] {
  if (txt.commentedOut) {
    const message =
      'the semicolon starts a comment, so this publishes "v=krb1" alone, which means no Kerberos';
    return [problem('malformed-record', name, txt, message, 'put the whole text in double quotes')];
  }
  const record = parseRecord(txt.text);
  if (record.kind === 'other') return [];
  if (record.kind === 'malformed') {
    const message = `the record ${showText(txt.text)} is malformed, and clients ignore it: it ${record.problem}`;
    return [
      problem('malformed-record', name, txt, message, 'write it like "v=krb1; realm=EXAMPLE.COM"'),
    ];
  }
  return record.tags
    .filter((tag) => tag.name === 'realm' && !realmFromValue(tag.value))
    .map(({ value }) =>
      problem(
        'unusable-realm',
        name,
        txt,
        `the realm ${showText(value)} is unusable, and clients drop it`,
        `use ${DOMAIN_STYLE}`,
      ),
    );
}

/** What the rules share. */
interface Zone extends ZoneModel {
  apexRealms: string[] | undefined;
  /** Wildcards with v=krb1 records, by the name above them. */
  wildcards: Map<string, { node: ZoneNode; realms: string[] }>;
}

function hasOnlyOtherTxt({ txt }: ZoneNode): boolean {
  return txt?.every(({ text }) => parseRecord(text).kind === 'other') ?? false;
}

function checkFallback({ apex, apexRealms }: Zone, node: ZoneNode): ZoneProblem[] {
  if (
    !node.txt ||
    !apexRealms?.length ||
    node.name.length === apex.length ||
    !hasOnlyOtherTxt(node)
  )
    return [];
  const message = `its unrelated TXT blocks the fallback to the apex, so it does not get ${listed(apexRealms)}`;
  return [
    problem(
      'fallback-blocked',
      node.name,
      node.txt[0],
      message,
      'add a v=krb1 record at this name',
    ),
  ];
}

/** A wildcard stands in only for names that do not exist (RFC 4592 section 2.2). */
function checkReach({ apex, apexRealms, wildcards }: Zone, node: ZoneNode): ZoneProblem[] {
  if (wildcards.size === 0 || node.alias || (node.txt && !hasOnlyOtherTxt(node))) return [];
  const above = namesBetween(apex, node.name).map((name) => wildcards.get(nameKey(parentOf(name))));
  const wildcard = above.findLast(Boolean);
  const gets = node.txt ? undefined : apexRealms;
  if (!wildcard || wildcard.realms.join() === (gets ?? []).join()) return [];
  const message = `it exists, so the wildcard ${nameToText(wildcard.node.name)} does not reach it: it gets ${listed(gets)} instead of ${listed(wildcard.realms)}`;
  return [
    problem(
      'wildcard-not-reached',
      node.name,
      node,
      message,
      "copy the wildcard's v=krb1 record to this name",
    ),
  ];
}

function checkWildcard({ nodes }: Zone, node: ZoneNode): ZoneProblem[] {
  const txt = isWildcard(node.name)
    ? (node.alias ? nodes.get(nameKey(node.alias)) : node)?.txt
    : undefined;
  const odd = txt?.find(({ rdata }) => !isDomainStyle(firstString(rdata)));
  if (!odd) return [];
  const message = `the wildcard also answers for _kerberos names, so MIT clients with dns_lookup_realm take ${showText(firstString(odd.rdata))} for the realm`;
  const fix =
    'give the hosts records of their own in place of the wildcard, or turn dns_lookup_realm off';
  return [problem('wildcard-answers-kerberos', node.name, node.alias ? node : odd, message, fix)];
}

function checkKerberosTxt({ nodes, apexRealms }: Zone, node: ZoneNode): ZoneProblem[] {
  const subject = parentOf(node.name);
  const described = nodes.get(nameKey(subject));
  const target = described?.alias ? nodes.get(nameKey(described.alias)) : described;
  // What an alias gets from another zone cannot be seen from here.
  const realms = target?.txt || (described?.alias && !target) ? realmsAt(target) : apexRealms;
  return (node.txt ?? []).flatMap((txt) => {
    const realm = firstString(txt.rdata);
    if (!isDomainStyle(realm)) {
      return problem(
        'unusable-realm',
        node.name,
        txt,
        `the realm ${showText(realm)} is unusable`,
        'write the realm alone, like "EXAMPLE.COM"',
      );
    }
    if (!realms || realms.includes(realm)) return [];
    const message = `it says ${realm}, which disagrees with v=krb1: that gives ${nameToText(subject)} ${listed(realms)}`;
    return problem(
      'kerberos-txt-disagrees',
      node.name,
      txt,
      message,
      'make both records name the same realm, in the same case',
    );
  });
}

function checkNode(zone: Zone, node: ZoneNode): ZoneProblem[] {
  const { apex, nodes } = zone;
  // What lies at or below a delegation is not this zone's to publish.
  if (
    !isAtOrBelow(node.name, apex) ||
    namesBetween(apex, node.name).some((name) => nodes.get(nameKey(name))?.hasNs)
  )
    return [];
  const labels = labelsOf(node.name).map(toLatin1);
  const isHost = !labels.some((label) => label.startsWith('_'));
  return [
    ...(node.txt ?? []).flatMap((txt) => checkRecord(node.name, txt)),
    ...(isHost
      ? [...checkFallback(zone, node), ...checkReach(zone, node), ...checkWildcard(zone, node)]
      : []),
    ...(labels[0] === '_kerberos' ? checkKerberosTxt(zone, node) : []),
  ];
}

/** In the order of the file. */
export function findProblems(model: ZoneModel): ZoneProblem[] {
  const { apex, nodes, optOut } = model;
  const zone: Zone = {
    ...model,
    apexRealms: realmsAt(nodes.get(nameKey(apex))),
    wildcards: new Map(),
  };
  for (const node of nodes.values()) {
    const realms = isWildcard(node.name) && realmsAt(node);
    if (realms) zone.wildcards.set(nameKey(parentOf(node.name)), { node, realms });
  }
  const problems = [...nodes.values()].flatMap((node) => checkNode(zone, node));
  if (optOut) {
    const message =
      'NSEC3 opt-out makes wildcard answers and NXDOMAIN Insecure, so names with no records of their own get no realm';
    problems.push(
      problem(
        'opt-out',
        optOut.name,
        optOut,
        message,
        'sign the zone with NSEC, or with NSEC3 and no opt-out',
      ),
    );
  }
  return problems.sort((a, b) =>
    a.file === b.file ? a.line - b.line : (a.file ?? '') < (b.file ?? '') ? -1 : 1,
  );
}

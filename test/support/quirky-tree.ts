// Generates a tree of zones from a seed, with quirks at its servers, and the questions to ask there.
import { createHash } from 'node:crypto';
import { CHILD, EMPTY, type Needs, QUIRKS, type QuirkyServer, VICTIM } from './quirks.js';
import { range } from './signer.js';

/** Beside one site for each quirk alone, this many have several. */
const MIXED_SITES = 8;
const TLDS = [
  { name: 'com.', denial: 'optout' },
  { name: 'net.', denial: 'nsec3' },
  { name: 'org.' },
  { name: 'example.', signed: false },
];
/** Holds the names of the servers of the sites that have no glue. */
const PROVIDER = 'provider.org.';

interface Zone {
  name: string;
  signed?: boolean;
  denial?: string;
  records?: string[];
  ds?: () => undefined;
}
type Server = Omit<QuirkyServer, 'address'> & { zones: string[] };

/**
 * A zone with quirky servers, a guest, and the children of both on a well-behaved server. The guest is
 * on the zone's servers but under another top-level domain, so they have to be looked up by name.
 */
export interface Site {
  apex: string;
  guest: string;
  quirks: string[];
  zones: Zone[];
  servers: Server[];
}

export interface SiteQuestion {
  name: string;
  type: string;
  /** The sites whose servers it takes to answer. */
  sites: Site[];
}

function createRandom(seed: string) {
  let count = 0;
  const below = (limit: number): number =>
    createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() % limit;
  const pick = <Item>(items: readonly Item[]): Item => items[below(items.length)];
  const shuffled = <Item>(items: readonly Item[]): Item[] =>
    items
      .map((item) => ({ item, rank: below(2 ** 32) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  return { below, pick, shuffled, percent: (share: number) => below(100) < share };
}
type Random = ReturnType<typeof createRandom>;

const hostRecords = (zone: string): string[] => [
  `www TXT "www.${zone}"`,
  'www A 192.0.2.1',
  `www.${EMPTY} TXT "www.${EMPTY}.${zone}"`,
  `*.pool TXT "pool.${zone}"`,
  ...range(8).map((i) => `big TXT "${String(i).repeat(200)}"`),
];

function newZone(random: Random, name: string, signed = random.percent(50)): Zone {
  const denial = random.pick(['nsec', 'nsec3', 'optout']);
  return { name, signed, denial, records: hostRecords(name) };
}

/** Gives the quirks of each server. The last server is never of no use. */
function spread(random: Random, quirks: string[]): string[][] {
  const count = 1 + random.below(3) + Number(quirks.some((name) => QUIRKS[name].isFatal));
  function holds(name: string, index: number): boolean {
    const { isFatal, isSingle, isZoneWide } = QUIRKS[name];
    if (isSingle) return index === 0;
    if (isFatal && index === count - 1) return false;
    // A quirk that is alone is on every server, so that no resolver avoids it by luck.
    return isZoneWide || quirks.length === 1 || random.percent(70);
  }
  return range(count).map((index) => quirks.filter((name) => holds(name, index)));
}

/** Where the quirks allow it, one of the zone and its guest is signed and the other is not. */
function zonesOf(random: Random, apex: string, guest: string, needs: Needs): Zone[] {
  const signed = needs.signed ?? random.percent(50);
  const parents = [newZone(random, apex, signed), newZone(random, guest, needs.signed ?? !signed)];
  for (const { name, records } of parents) records.push(`to-kid CNAME www.${CHILD}.${name}`);
  const children = [`${CHILD}.${apex}`, `${CHILD}.${EMPTY}.${apex}`].map((name) => ({
    ...newZone(random, name),
    // An unsigned parent holds no DS RRset.
    ...(!signed && { ds: () => undefined }),
  }));
  return [...parents, ...children, newZone(random, `${CHILD}.${guest}`, false)];
}

function newSite(random: Random, quirks: string[], index: number): Site {
  const needs: Needs = Object.assign({}, ...quirks.map((name) => QUIRKS[name].needs));
  const [tld, otherTld] = random.shuffled(TLDS).map(({ name }) => name);
  const apex = (needs.isTopLevel ?? random.percent(15)) ? `site${index}.` : `site${index}.${tld}`;
  const guest = `guest${index}.${otherTld}`;
  const zones = zonesOf(random, apex, guest, needs);
  const children = zones.slice(2).map(({ name }) => name);
  const hasGlue = needs.hasGlue ?? random.percent(60);
  const servers = spread(random, quirks).map((own, i) => ({
    host: hasGlue ? `ns${i}.${apex}` : `ns${i}-site${index}.${PROVIDER}`,
    zones: [apex, guest],
    quirks: own,
  }));
  return {
    apex,
    guest,
    quirks: quirks.filter((name) => servers.some((server) => server.quirks.includes(name))),
    zones,
    servers: [...servers, { host: `ns.${children[0]}`, zones: children, quirks: [] }],
  };
}

function someQuirks(random: Random): string[] {
  const chosen = random.shuffled(Object.keys(QUIRKS)).slice(0, 2 + random.below(3));
  return Object.keys(QUIRKS).filter((name) => chosen.includes(name));
}

/** More aliases for a site's zone, two of which lead to the `other` site. */
const aliasesOf = ({ apex }: Site, other: Site): string[] => [
  `to-void CNAME nope.${CHILD}.${apex}`,
  `to-victim CNAME www.${VICTIM}`,
  `to-other CNAME to-kid.${other.apex}`,
  `moved DNAME ${other.guest}`,
];

function questionsOn(random: Random, site: Site, other: Site): SiteQuestion[] {
  const { apex, guest } = site;
  // Between them, these bring out every quirk.
  const always = [
    `www.${apex} TXT`,
    `www.${guest} TXT`,
    `www.${CHILD}.${apex} TXT`,
    `www.${CHILD}.${EMPTY}.${apex} TXT`,
    `${CHILD}.${apex} DS`,
    `to-kid.${apex} TXT`,
    `to-kid.${guest} TXT`,
    `to-victim.${apex} TXT`,
    `nope.${apex} TXT`,
  ];
  const more = [
    `${apex} NS`,
    `${apex} SOA`,
    `${apex} DS`,
    `${apex} DNSKEY`,
    `www.${apex} MX`,
    `big.${apex} TXT`,
    `x.pool.${apex} TXT`,
    `${EMPTY}.${apex} TXT`,
    `www.${EMPTY}.${apex} TXT`,
    `to-void.${apex} TXT`,
    `to-kid.${apex} CNAME`,
    `nope.${CHILD}.${apex} A`,
    `www.${guest} A`,
    `nope.${guest} TXT`,
  ];
  const across = random.pick([`to-other.${apex} TXT`, `www.moved.${apex} TXT`]);
  return [...always, ...random.shuffled(more).slice(0, 3), across].map((text) => {
    const [name, type] = text.split(' ');
    return { name, type, sites: text === across ? [site, other] : [site] };
  });
}

const wellBehaved = (host: string, zone: string): Server => ({ host, zones: [zone], quirks: [] });

export function generateTree(seed: string) {
  const random = createRandom(seed);
  const sites = [
    ...Object.keys(QUIRKS).map((name) => [name]),
    ...range(MIXED_SITES).map(() => someQuirks(random)),
  ].map((quirks, index) => newSite(random, quirks, index));
  const questions = sites.flatMap((site) => {
    const other = random.pick(sites.filter((one) => one !== site));
    site.zones[0].records.push(...aliasesOf(site, other));
    return questionsOn(random, site, other);
  });
  const zones: Zone[] = [
    { name: '.' },
    ...TLDS,
    { name: PROVIDER },
    newZone(random, VICTIM, false),
    ...sites.flatMap((site) => site.zones),
  ];
  const servers = [
    wellBehaved('a.root-servers.net.', '.'),
    ...[...TLDS.map(({ name }) => name), PROVIDER, VICTIM].map((zone) =>
      wellBehaved(`ns.${zone}`, zone),
    ),
    ...sites.flatMap((site) => site.servers),
  ].map((server, i) => ({ ...server, address: `127.54.0.${i + 1}` }));
  return { zones, servers, questions: random.shuffled(questions) };
}

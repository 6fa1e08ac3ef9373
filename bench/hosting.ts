// Domains at a few hosting providers, under three top-level domains. As on the Internet, a referral
// has glue only where the domain and its provider share a top-level domain.
import type { NameServer } from '../test/support/tree.js';
import { QUICK } from './measure.js';
import { COLD, type Workload } from './workloads.js';

interface Zone {
  name: string;
  signed: boolean;
  records?: string[];
}

/** The domains, each with the zone of its provider, and the lookups to make in them. */
export interface Hosted {
  domains: (Zone & { provider: string })[];
  work: Workload;
}

const TLDS = ['com.', 'net.', 'org.'];
const PROVIDERS: Zone[] = [
  { name: 'host-a.com.', signed: true },
  { name: 'host-b.net.', signed: false },
  { name: 'host-c.org.', signed: true },
  { name: 'host-d.com.', signed: false },
];
const TXT = 'TXT "v=krb1; realm=example.com"';

/** No provider has two hops in a row, or its server would follow the alias by itself. */
const HOPS = [
  { owner: 'www', name: 'shop.com.', signed: true, provider: 'host-b.net.' },
  { owner: 'shop', name: 'traffic.org.', signed: true, provider: 'host-a.com.' },
  { owner: 'www.shop.com', name: 'edge.net.', signed: false, provider: 'host-c.org.' },
  { owner: 'shop.global', name: 'balancer.org.', signed: false, provider: 'host-d.com.' },
  { owner: 'e1.a', name: 'cdn.net.', signed: false, provider: 'host-b.net.' },
];
const ALIASES = HOPS.map(({ owner, name }) => `${owner}.${name}`);

export const CHAIN: Hosted = {
  domains: HOPS.map(({ owner, ...zone }, i) => ({
    ...zone,
    records: [`${owner} ${i + 1 < HOPS.length ? `CNAME ${ALIASES[i + 1]}` : TXT}`],
  })),
  work: { ...COLD, names: [ALIASES[0]], insecure: new Set([ALIASES[0]]) },
};

/** The periods 3, 4 and 5 share no factor, so every mix occurs. Two domains in five are signed. */
const DOMAINS = Array.from({ length: QUICK ? 4 : 200 }, (_, i) => ({
  name: `domain${i}.${TLDS[i % TLDS.length]}`,
  provider: PROVIDERS[i % PROVIDERS.length].name,
  signed: i % 5 < 2,
  records: [`www ${TXT}`],
}));
const hostIn = ({ name }: Zone): string => `www.${name}`;

export const BATCH: Hosted = {
  domains: DOMAINS,
  work: {
    ...COLD,
    names: DOMAINS.map(hostIn),
    insecure: new Set(DOMAINS.filter(({ signed }) => !signed).map(hostIn)),
    open: 64,
  },
};

/** The top-level domains use NSEC3 with opt-out, as the real ones do. */
export const zonesOf = ({ domains }: Hosted) => [
  { name: '.' },
  ...TLDS.map((name) => ({ name, denial: 'optout' })),
  ...PROVIDERS,
  ...domains,
];

export function serversOf({ domains }: Hosted): NameServer[] {
  const customersOf = (zone: string): string[] =>
    domains.filter(({ provider }) => provider === zone).map(({ name }) => name);
  return [
    { host: 'ns.root-servers.', zones: ['.'] },
    ...TLDS.map((name) => ({ host: `ns.${name}`, zones: [name] })),
    ...PROVIDERS.flatMap(({ name }) =>
      ['ns1', 'ns2'].map((label) => ({
        host: `${label}.${name}`,
        zones: [name, ...customersOf(name)],
      })),
    ),
  ].map((server, i) => ({ ...server, address: `127.53.0.${i + 1}` }));
}

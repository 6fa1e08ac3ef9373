// The standard world, on a root server, a server for the top-level domains, and those of the zones.
import { authoritativeTree } from './authoritative.js';
import { range } from './signer.js';
import { createWorld, standardWorld } from './world.js';

export const world = standardWorld([
  'far CNAME www.example.org.',
  'ns A 127.9.0.3',
  'ns2 A 127.9.0.4',
]);
export const [ROOT, TLD, ZONE, OTHER, CHILD] = range(5).map((i) => `127.9.0.${i + 1}`);
export const STANDARD = { '.': [`a.root. ${ROOT}`] };
for (const tld of ['com', 'org', 'net']) {
  STANDARD[`${tld}.`] = [`a.gtld. ${TLD}`];
  STANDARD[`example.${tld}.`] = [`ns.example.${tld}. ${ZONE}`];
  // One child is on its parent's server.
  STANDARD[`sub.example.${tld}.`] = [`ns.example.${tld}. ${ZONE}`];
  STANDARD[`guest.example.${tld}.`] = [`ns.guest.example.${tld}. ${CHILD}`];
}
export const treeWith = (placement = {}, edits = {}) =>
  authoritativeTree(world, { ...STANDARD, ...placement }, edits);
export const TWO = { 'example.com.': [`ns.example.com. ${ZONE}`, `ns2.example.com. ${OTHER}`] };

/** `zones` maps the names of unsigned zones to their records. The root and the TLDs are signed. */
export function unsignedTree(zones, placement, edits = {}) {
  const tlds = ['com.', 'net.', 'org.'];
  const all = createWorld([
    ...['.', ...tlds].map((name) => ({ name })),
    ...Object.entries(zones).map(([name, records]) => ({ name, records, signed: false })),
  ]);
  const top = Object.fromEntries(tlds.map((name) => [name, [`a.gtld. ${TLD}`]]));
  return authoritativeTree(all, { '.': [`a.root. ${ROOT}`], ...top, ...placement }, edits);
}

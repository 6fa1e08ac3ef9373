// Forged proofs that a name is unsigned, one for each way in which a proof can end in Insecure.
import fc from 'fast-check';
import { Type } from '../../src/wire/types.js';
import { newKey, nsec3Hash, rr, rrsig } from './signer.js';
import { damaged } from './world.js';
import { child, lineage, parent, within } from './zone.js';

export const FORGED_TEXT = '"v=krb1; realm=forged"';
const FORGERS_KEY = newKey();
const FIRST_HASH = '0'.repeat(32);
const LAST_HASH = 'v'.repeat(32);

const nsec3 = (zone, owner, data) => rr(child(owner, zone.name), 'NSEC3', data);
/** Its range is as good as empty, so that it speaks for its own name alone. */
function matching(zone, name, types) {
  const hash = nsec3Hash(name);
  return nsec3(zone, hash, `1 0 0 - ${hash.slice(0, -4)}vvvv ${types}`);
}
const optOutSpan = (zone) => nsec3(zone, FIRST_HASH, `1 1 0 - ${LAST_HASH}`);
const ds = (name, algorithm, digestType) =>
  rr(name, 'DS', `1 ${algorithm} ${digestType} ${'00'.repeat(32)}`);

/** Each claims that `zone` leaves `cut` unsigned. Some add genuine records to the forged ones. */
const PROOFS = {
  nsecDelegation: (zone, cut) => ({ forged: [rr(cut, 'NSEC', `${zone.name} NS RRSIG NSEC`)] }),
  nsec3Delegation: (zone, cut) => ({ forged: [matching(zone, cut, 'NS')] }),
  optOut: (zone, cut) => ({ forged: [matching(zone, parent(cut), 'A'), optOutSpan(zone)] }),
  optOutWithGenuineEncloser: (zone, cut) => ({
    forged: [optOutSpan(zone)],
    genuine: zone.proofFor(parent(cut)),
  }),
  // The span is genuine, but the encloser lies in a child zone, where the span has no say.
  optOutWithGenuineSpan: (zone, cut) => ({
    forged: [matching(zone, parent(cut), 'A')],
    genuine: [cut, child('*', parent(cut))].flatMap(zone.proofFor),
  }),
  optOutBesideWildcard: (zone, cut) => ({
    forged: [
      matching(zone, parent(cut), 'A'),
      matching(zone, child('*', parent(cut)), 'A'),
      optOutSpan(zone),
    ],
  }),
  tooManyIterations: (zone) => ({ forged: [nsec3(zone, FIRST_HASH, `1 0 500 - ${LAST_HASH}`)] }),
  unsupportedAlgorithm: (_, cut) => ({ forged: [ds(cut, 200, 2)] }),
  unsupportedDigest: (_, cut) => ({ forged: [ds(cut, 15, 200)] }),
};

/** `stranger` is a zone with genuine keys that does not hold the name in question. */
const SIGNATURES = {
  missing: () => [],
  junk: (record, zone) => [damaged(rrsig([record], zone.zsk, zone.name))],
  unknownKey: (record, zone) => [rrsig([record], FORGERS_KEY, zone.name)],
  wrongSigner: (record, _, stranger) => [rrsig([record], stranger.zsk, stranger.name)],
};

export const forgery = fc.record({
  proof: fc.constantFrom(...Object.keys(PROOFS)),
  signature: fc.constantFrom('junk', ...Object.keys(SIGNATURES)),
  /** What the question itself gets. With an answer, the proof goes to the DS queries alone. */
  reply: fc.constantFrom('unsigned answer', 'unsigned answer', 'signed answer', 'denial', 'denial'),
  /** How many labels the claimed cut lies above the name. */
  height: fc.nat(3),
  /** With false, only the DS queries below the claimed cut get the proof. */
  atCut: fc.constantFrom(true, true, false),
  rcode: fc.constantFrom(0, 0, 3),
  withSoa: fc.boolean(),
  n: fc.nat(99),
});

/** Gives the edit to each response that passes `asked` off as unsigned. */
export function forgerOf(world, asked, { proof, signature, reply, height, atCut, ...rest }) {
  const path = lineage(asked, '.').slice(0, -1);
  const cut = path[height % path.length];
  const optOutZone = world.zones.find(
    ({ name, denial }) => denial === 'optout' && within(parent(cut), name),
  );
  const zone = (proof === 'optOutWithGenuineSpan' && optOutZone) || world.zoneFor(cut, 'DS');

  function proofAbout(owner) {
    // A zone that holds the name, or one above it, could sign such a proof by right.
    const strangers = world.zones.filter(({ name }) => !within(owner, name));
    const stranger = strangers[rest.n % strangers.length] ?? { name: 'x.', zsk: FORGERS_KEY };
    const { forged, genuine = [] } = PROOFS[proof](zone, cut);
    const records = forged.flatMap((record) => [
      record,
      ...SIGNATURES[signature](record, zone, stranger),
    ]);
    if (forged[0].type === Type.DS) return { answer: records, authority: [] };
    const soa = rest.withSoa ? zone.sign(zone.set(zone.name, Type.SOA)) : [];
    return { rcode: rest.rcode, answer: [], authority: [...soa, ...genuine, ...records] };
  }

  return (response, name, type) => {
    if (type === 'DS' && path.includes(name) && within(name, cut) && (atCut || name !== cut))
      return proofAbout(parent(name));
    if (type !== 'TXT' || name !== asked) return response;
    if (reply === 'denial') return proofAbout(name);
    const answer = [rr(asked, 'TXT', FORGED_TEXT)];
    if (reply === 'signed answer') answer.push(rrsig(answer, FORGERS_KEY, cut));
    return { answer, authority: [] };
  };
}

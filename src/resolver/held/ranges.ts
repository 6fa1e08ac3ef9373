// Finds the held NSEC or NSEC3 records that may show a name to be absent. This only picks: the
// provers decide, so a wrong pick costs a query and never a verdict.
import { closestEncloser } from '../../validator/proofs/nsec.js';
import { nsec3Hash, readNsec3 } from '../../validator/proofs/nsec3.js';
import type { Rrset } from '../../validator/records/rrset.js';
import { LIMITS } from '../../validator/state/limits.js';
import type { Run } from '../../validator/state/run.js';
import { toLatin1 } from '../../wire/bytes.js';
import {
  type Name,
  nameEnd,
  nameKey,
  namesBetween,
  parentOf,
  sortKey,
  wildcardOf,
} from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import type { Held, Shelf } from './shelf.js';

/** Why a name is absent. */
export interface Gap {
  encloser: Name;
  /** Covers the name, or for NSEC3 its next closer name. */
  range: Held;
  /** What else NXDOMAIN takes. */
  rest(): Promise<(Held | undefined)[]>;
}

const nsecRow = (zone: Name): string => `nsec ${nameKey(zone)}`;
const nextOf = ({ rdatas: [rdata] }: Rrset): Name => rdata.slice(0, nameEnd(rdata, 0));

/** Where an NSEC or NSEC3 record goes on the shelf. An opt-out span proves no absence. */
export function placeOf(rrset: Rrset, zone: Name): [row: string, from: string, to: string] | [] {
  if (rrset.type === Type.NSEC) return [nsecRow(zone), sortKey(rrset.name), sortKey(nextOf(rrset))];
  const record = readNsec3(rrset, zone);
  if (!('owner' in record) || record.optOut) return [];
  return [
    `nsec3 ${nameKey(zone)}${record.parameters}`,
    toLatin1(record.owner),
    toLatin1(record.next),
  ];
}

function covering(shelf: Shelf, row: string, point: string, now: number): Held | undefined {
  // The last record of a chain wraps round to the first.
  return shelf.find(row, point, now, ({ from, to }) =>
    from < to ? from < point && point < to : from < point || point < to,
  );
}

export function nsecGap(shelf: Shelf, { now }: Run, zone: Name, name: Name): Gap | undefined {
  const row = nsecRow(zone);
  const range = covering(shelf, row, sortKey(name), now);
  if (!range) return undefined;
  const encloser = closestEncloser({ owner: range.rrset.name, next: nextOf(range.rrset) }, name);
  if (encloser.length === name.length) return undefined; // an empty non-terminal
  const rest = async (): ReturnType<Gap['rest']> => [
    covering(shelf, row, sortKey(wildcardOf(encloser)), now),
  ];
  return { encloser, range, rest };
}

/** `sample` is the zone's latest NSEC3 record, which gives the salt and the iterations. */
export async function nsec3Gap(
  shelf: Shelf,
  run: Run,
  zone: Name,
  name: Name,
  sample: Rrset,
): Promise<Gap | undefined> {
  const [record, [row]] = [readNsec3(sample, zone), placeOf(sample, zone)];
  if (!('owner' in record) || !row) return undefined;
  const hashed = async (owner: Name): Promise<string> =>
    toLatin1(await nsec3Hash(run, owner, record));
  for (const nextCloser of namesBetween(zone, name)) {
    // A try that fails must leave enough hashes for the reply.
    if (run.budget.spentByCall.nsec3Hashes > LIMITS.nsec3Hashes / 4) break;
    const range = covering(shelf, row, await hashed(nextCloser), run.now);
    if (!range) continue;
    const encloser = parentOf(nextCloser);
    const rest = async (): ReturnType<Gap['rest']> => {
      const own = await hashed(encloser);
      return [
        shelf.find(row, own, run.now, ({ from }) => from === own),
        covering(shelf, row, await hashed(wildcardOf(encloser)), run.now),
      ];
    };
    return { encloser, range, rest };
  }
  return undefined;
}

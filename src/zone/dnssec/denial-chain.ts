// Checks that a zone's NSEC or NSEC3 records form one closed chain through all its names, and list
// each name's types (RFC 4035 section 2.3, RFC 5155 section 7.1).
import type { Configuration } from '../../validator/context.js';
import { RealmproofError, attempt } from '../../errors.js';
import { ValidationFailure } from '../../validator/errors.js';
import { type Nsec3, hashName, readNsec3 } from '../../validator/nsec3.js';
import { fromLatin1, toLatin1, u16 } from '../../wire/bytes.js';
import { nameEnd, sortKey } from '../../wire/name.js';
import { toBase32Hex } from '../../wire/text/encodings.js';
import { Type, readTypeBitmap, typeToText } from '../../wire/types.js';
import type { Place } from '../read/file.js';
import { type ZoneModel, type ZoneNode, nameKeyToText, nameOf, parentKey } from '../model.js';
import { SIGN_AGAIN, type ZoneProblem, problem } from '../problem.js';
import { recordsAt, typesAt, wireRecord } from '../read/records.js';
import { listedTypes, standingOf } from './rrsets.js';

/** BIND signs with no more, and hashing every name that often would be too much work. */
const MAX_ITERATIONS = 150;
/** A zone that changes its salt has two. */
const MAX_NSEC3_CHAINS = 4;
const MAX_TYPES_SHOWN = 12;

/** An NSEC, NSEC3 or NSEC3PARAM record. */
interface ChainRecord {
  type: number;
  /** As a Latin-1 string. Absent if the data is malformed, which `readName` reports. */
  rdata: string | undefined;
  place: Place;
}

/** An NSEC or NSEC3 record, as one step of its chain. */
interface Step {
  place: Place;
  /** The position of the next name. Absent if the record is malformed. */
  next: string | undefined;
  /** The next name as the record has it: in wire form for NSEC, and as a hash for NSEC3. */
  nextField: string;
  optOut: boolean;
}

/** A name that the chain has, or should have. */
interface Member {
  key: string;
  place: Place;
  /** It sorts in the chain's order. */
  position: string;
  step?: Step;
  /** Set for an unsigned delegation, and for an empty non-terminal that leads only to such. */
  mayOptOut?: boolean;
}

interface ChainCheck {
  configuration: Configuration;
  zone: ZoneModel;
  /** Those of the zone that are not occluded. */
  names: ZoneNode[];
  report: (
    code: ZoneProblem['code'],
    key: string,
    place: Place,
    message: string,
    fix?: string,
  ) => void;
}

function chainRecordsAt({ zone }: ChainCheck, node: ZoneNode, type: number): ChainRecord[] {
  zone.guardHeap();
  return recordsAt(zone.kept, node, type).map((kept) => {
    const record = attempt(() => wireRecord(nameOf(node), kept));
    const rdata = record instanceof RealmproofError ? undefined : record && toLatin1(record.rdata);
    return { type, rdata, place: { line: kept.line, file: kept.file } };
  });
}

function hasType({ zone }: ChainCheck, node: ZoneNode, type: number): boolean {
  return typesAt(zone.kept, node).includes(type);
}

function hashToText(hash: string): string {
  return toBase32Hex(fromLatin1(hash));
}

function typesToText(types: readonly number[]): string {
  const shown = types.slice(0, MAX_TYPES_SHOWN).map(typeToText).join(' ');
  return types.length > MAX_TYPES_SHOWN ? `${shown} and more` : shown;
}

/** Gives what is wrong with a type bit map, if anything. Types in `either` may be listed or not. */
function bitmapFault(
  bitmap: Uint8Array,
  expected: readonly number[],
  either: readonly number[] = [],
): string | undefined {
  const listed = readTypeBitmap(bitmap);
  if (!listed) return 'has a malformed type bit map';
  const listedSet = new Set(listed);
  const allowed = new Set([...expected, ...either]);
  const lacking = expected.filter((type) => !listedSet.has(type));
  const surplus = listed.filter((type) => !allowed.has(type));
  const faults = [
    lacking.length > 0 && `leaves out ${typesToText(lacking)}, which the name has`,
    surplus.length > 0 && `lists ${typesToText(surplus)}, which the zone does not have at the name`,
  ];
  return faults.filter(Boolean).join(', and ') || undefined;
}

/** Reports each fault once: a name that lacks its record is not blamed on the record before it too. */
function walkChain({ report }: ChainCheck, members: Member[], kind: 'NSEC' | 'NSEC3'): void {
  members.sort((a, b) => (a.position < b.position ? -1 : 1));
  function reportMissing({ key, place, position }: Member): void {
    const hash = kind === 'NSEC3' ? ` (at ${hashToText(position)})` : '';
    const message = `it has no ${kind} record${hash}, so denials at and near it will be Bogus, such as the one that a realm lookup needs`;
    report('nsec-missing', key, place, message);
  }
  if (!members.some(({ step }) => step)) return;
  for (const [i, { key, step }] of members.entries()) {
    if (!step) continue;
    let isLinked = step.next === undefined;
    let next: Member;
    let at = i;
    do {
      next = members[++at % members.length];
      const isNamed = step.next === next.position;
      isLinked ||= isNamed;
      if (!next.step && (isNamed || !next.mayOptOut || !step.optOut)) reportMissing(next);
    } while (!next.step);
    if (isLinked) continue;
    const [given, right] =
      kind === 'NSEC'
        ? [nameKeyToText(step.nextField), nameKeyToText(next.key)]
        : [hashToText(step.nextField), hashToText(next.position)];
    report(
      'nsec-next',
      key,
      step.place,
      `its ${kind} record leads to ${given}, but the next in the chain is ${right}`,
    );
  }
}

/** A file may repeat a record, but a name has only one in each chain. */
function reportOthers(
  { report }: ChainCheck,
  key: string,
  [first, ...others]: ChainRecord[],
): void {
  for (const { type, rdata, place } of others)
    if (rdata !== first.rdata)
      report('nsec-unexpected', key, place, `it has more than one ${typeToText(type)} record`);
}

function checkNsecChain(check: ChainCheck): void {
  const { names, report } = check;
  const members: Member[] = [];
  for (const name of names) {
    const { key } = name;
    const types = listedTypes(check.zone, name);
    const records = chainRecordsAt(check, name, Type.NSEC);
    if (types.length === 0 && records.length === 0) continue;
    const member: Member = { key, place: name, position: sortKey(fromLatin1(key)) };
    members.push(member);
    if (records.length === 0) continue;
    reportOthers(check, key, records);
    const [record] = records;
    member.step = { place: record.place, next: undefined, nextField: '', optOut: false };
    if (record.rdata === undefined) continue;
    const rdata = fromLatin1(record.rdata);
    const end = nameEnd(rdata, 0);
    member.step.next = sortKey(rdata.slice(0, end));
    member.step.nextField = record.rdata.slice(0, end);
    const fault = bitmapFault(rdata.slice(end), [...types, Type.RRSIG, Type.NSEC]);
    if (types.length === 0)
      report('nsec-unexpected', key, record.place, 'it has an NSEC record and no data');
    else if (fault) report('nsec-types', key, record.place, `its NSEC record ${fault}`);
  }
  walkChain(check, members, 'NSEC');
}

/** The hash algorithm, iterations and salt, which NSEC3 and NSEC3PARAM lay out alike. */
function parametersOf(rdata: string): string {
  return rdata[0] + rdata.slice(2, 5 + rdata.charCodeAt(4));
}

interface HashedStep extends Step {
  key: string;
  bitmap: string;
}

/** Gives one chain's records by their hashed owner, and the first of them whole, for its parameters. */
function readNsec3Chain(
  check: ChainCheck,
  parameters: string,
): { steps: Map<string, HashedStep>; sample?: Nsec3 } {
  const steps = new Map<string, HashedStep>();
  let sample: Nsec3 | undefined;
  for (const name of check.names) {
    const { key } = name;
    const records = chainRecordsAt(check, name, Type.NSEC3).filter(
      ({ rdata }) => rdata && parametersOf(rdata) === parameters,
    );
    if (!records[0]?.rdata) continue;
    reportOthers(check, key, records);
    const [{ place, rdata }] = records;
    const rrset = {
      name: fromLatin1(key),
      type: Type.NSEC3,
      ttl: 0,
      rdatas: [fromLatin1(rdata)],
      signatures: [],
    };
    const record = readNsec3(rrset, check.zone.apex);
    if (!record) {
      const message =
        'validators ignore this NSEC3 record: its owner, flags, hash or bit map is not as it must be';
      check.report('nsec-unexpected', key, place, message);
      continue;
    }
    sample ??= record;
    const next = toLatin1(record.next);
    steps.set(toLatin1(record.owner), {
      key,
      place,
      next,
      nextField: next,
      optOut: record.optOut,
      bitmap: toLatin1(record.bitmap),
    });
  }
  return { steps, sample };
}

function isUnsignedDelegation(check: ChainCheck, name: ZoneNode): boolean {
  return standingOf(check.zone, name) === 'delegation' && !hasType(check, name, Type.DS);
}

function nsec3BitmapFault(check: ChainCheck, bitmap: string, name?: ZoneNode): string | undefined {
  if (!name) return bitmapFault(fromLatin1(bitmap), []);
  const types = listedTypes(check.zone, name);
  const expected = isUnsignedDelegation(check, name) ? types : [...types, Type.RRSIG];
  // While a zone has both chains, signers differ on whether this one tells of the other.
  const either = hasType(check, name, Type.NSEC) ? [Type.NSEC, Type.RRSIG] : [];
  return bitmapFault(fromLatin1(bitmap), expected, either);
}

async function checkNsec3Chain(check: ChainCheck, source: string, place: Place): Promise<void> {
  const {
    zone: { apexKey },
    names,
    report,
    configuration: { crypto, policy },
  } = check;
  const iterations = u16(fromLatin1(source), 2);
  if (iterations > policy.maxNsec3Iterations) {
    const message = `NSEC3 has ${iterations} iterations, and more than ${policy.maxNsec3Iterations} make every denial Insecure`;
    const fix = 'sign the zone with 0 iterations (RFC 9276)';
    if (iterations > MAX_ITERATIONS)
      return report(
        'nsec3-parameters',
        apexKey,
        place,
        `${message}; past ${MAX_ITERATIONS}, the chain is not checked`,
        fix,
      );
    report('nsec3-iterations', apexKey, place, message, fix);
  }
  const { steps, sample } = readNsec3Chain(check, parametersOf(source));
  if (!sample)
    return report(
      'nsec3-parameters',
      apexKey,
      place,
      'no usable NSEC3 record has the parameters that this one names',
    );

  const members = new Map<string, Member>();
  const addMember = async (key: string, at: Place, name?: ZoneNode): Promise<Member> => {
    check.zone.guardHeap();
    const position = toLatin1(await hashName(crypto, fromLatin1(key), sample));
    const step = steps.get(position);
    steps.delete(position);
    const fault = step && nsec3BitmapFault(check, step.bitmap, name);
    if (fault) report('nsec-types', key, step.place, `its NSEC3 record ${fault}`);
    const member = {
      key,
      place: at,
      position,
      step,
      mayOptOut: !step && (!name || isUnsignedDelegation(check, name)),
    };
    members.set(key, member);
    return member;
  };
  const owners: Member[] = [];
  for (const name of names)
    if (listedTypes(check.zone, name).length > 0)
      owners.push(await addMember(name.key, name, name));
  // An empty non-terminal is in the chain if any name below it is, or has to be.
  for (const owner of owners) {
    let isNeeded = !owner.mayOptOut;
    for (let key = parentKey(owner.key); key.length > apexKey.length; key = parentKey(key)) {
      const above = members.get(key) ?? (await addMember(key, owner.place));
      if (isNeeded) above.mayOptOut = false;
      isNeeded ||= above.step !== undefined;
    }
  }
  const all = [...members.values()];
  for (const [position, step] of steps) {
    report(
      'nsec-unexpected',
      step.key,
      step.place,
      'this NSEC3 record matches no name of the zone',
    );
    all.push({ key: step.key, place: step.place, position, step });
  }
  walkChain(check, all, 'NSEC3');
}

function checkStrayRecords(check: ChainCheck, usesNsec: boolean): void {
  const { zone, report } = check;
  for (const node of zone.nodes.values()) {
    const standing = standingOf(zone, node);
    const isOccluded = standing === 'occluded';
    if (standing === 'outside' || (usesNsec && !isOccluded)) continue;
    const why = isOccluded ? 'is below a delegation or a DNAME' : 'the zone uses NSEC3';
    for (const type of isOccluded ? [Type.NSEC, Type.NSEC3] : [Type.NSEC])
      for (const place of recordsAt(zone.kept, node, type))
        report(
          'nsec-unexpected',
          node.key,
          place,
          `it has an ${typeToText(type)} record, but ${why}`,
        );
  }
}

function reportNoChain(check: ChainCheck): void {
  const { zone, names, report } = check;
  const place = zone.nodes.get(zone.apexKey) ?? { line: 1 };
  const hasNsec3 = names.some((name) => hasType(check, name, Type.NSEC3));
  const message = hasNsec3
    ? 'the zone has NSEC3 records, but no NSEC3PARAM with flags 0 that tells a server to use them'
    : 'the zone has no NSEC or NSEC3 records, so every denial will be Bogus';
  report(hasNsec3 ? 'nsec3-parameters' : 'nsec-missing', zone.apexKey, place, message);
}

async function checkChains(check: ChainCheck): Promise<void> {
  const { zone, names, report } = check;
  const apex = zone.nodes.get(zone.apexKey);
  // A server uses only an NSEC3PARAM with no flags (RFC 5155 section 4.1.2). Other chains may be half built.
  const inUse = new Map<string, { rdata: string; place: Place }>();
  for (const { rdata, place } of apex ? chainRecordsAt(check, apex, Type.NSEC3PARAM) : [])
    if (rdata?.charCodeAt(1) === 0) inUse.set(parametersOf(rdata), { rdata, place });
  const hasNsec = (name: ZoneNode): boolean => hasType(check, name, Type.NSEC);
  const usesNsec = inUse.size === 0 ? names.some(hasNsec) : apex !== undefined && hasNsec(apex);

  checkStrayRecords(check, usesNsec);
  if (usesNsec) checkNsecChain(check);
  else if (inUse.size === 0) reportNoChain(check);
  const tooMany = `the zone has more than ${MAX_NSEC3_CHAINS} NSEC3 chains, and this one is not checked`;
  for (const [i, { rdata, place }] of [...inUse.values()].entries()) {
    if (i < MAX_NSEC3_CHAINS) await checkNsec3Chain(check, rdata, place);
    else report('nsec3-parameters', zone.apexKey, place, tooMany);
  }
}

export async function checkDenialChains(
  configuration: Configuration,
  zone: ZoneModel,
): Promise<ZoneProblem[]> {
  const names = [...zone.nodes.values()].filter((node) =>
    ['authoritative', 'delegation'].includes(standingOf(zone, node)),
  );
  const problems: ZoneProblem[] = [];
  const report: ChainCheck['report'] = (code, key, place, message, fix = SIGN_AGAIN) => {
    zone.guardHeap();
    problems.push(problem(code, fromLatin1(key), place, message, fix));
  };
  try {
    await checkChains({ configuration, zone, names, report });
  } catch (error) {
    if (!(error instanceof ValidationFailure && error.reason.code === 'crypto-unavailable'))
      throw error;
    report(
      'crypto-unavailable',
      zone.apexKey,
      { line: 1 },
      error.reason.detail,
      'run the check where the runtime has SHA-1',
    );
  }
  return problems;
}

// Finds what would make a signed zone Bogus once it is served (RFC 4035 section 2).
import type { Configuration } from '../../validator/context.js';
import { Type } from '../../wire/types.js';
import { checkDenialChains } from './denial-chain.js';
import { type ZoneProblem, problem } from '../problem.js';
import type { IndexedZone } from '../realms/realms.js';
import { recordsAt, typesAt } from '../read/records.js';
import { readName } from './rrsets.js';
import { createSignatureCheck } from './signatures.js';

/** Enough to keep a thread pool busy while this thread reads the next names. */
const NAMES_AT_ONCE = 128;
const NAMES_PER_REPORT = 1000;

export async function checkSignedZone(
  zone: IndexedZone,
  configuration: Configuration,
  now: number,
  onProgress?: (names: number, total: number) => void,
): Promise<ZoneProblem[]> {
  const { apex, apexKey, kept, nodes } = zone;
  if (!zone.hasSignatures) {
    const atApex = nodes.get(apexKey);
    const key = atApex && recordsAt(kept, atApex, Type.DNSKEY)[0];
    if (!key) return [];
    const message =
      'the zone has a DNSKEY and no signature, so it is Bogus if it is served like this under a DS';
    const hasChain = [...nodes.values()].some((node) =>
      typesAt(kept, node).some((type) => type === Type.NSEC || type === Type.NSEC3),
    );
    // A signer's input may hold the keys, but only its output has a chain.
    const code = hasChain ? 'signature-missing' : 'not-signed';
    return [problem(code, apex, key, message, 'sign the zone, and check the signed file')];
  }

  const problems: ZoneProblem[] = [];
  const signatures = createSignatureCheck(
    { ...configuration, now },
    zone,
    readName(zone, apexKey, []),
  );
  const keys = nodes.keys();
  let done = 0;
  async function work(): Promise<void> {
    for (const key of keys) {
      if (++done % NAMES_PER_REPORT === 0) onProgress?.(done, nodes.size);
      const read = readName(zone, key, problems);
      if (!read) continue;
      for (const rrset of read.rrsets) await signatures.check(rrset);
    }
  }
  await Promise.all(Array.from({ length: NAMES_AT_ONCE }, work));
  return problems.concat(signatures.problems(), await checkDenialChains(configuration, zone));
}

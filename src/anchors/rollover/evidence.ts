// What the signatures on a DNSKEY set prove about the keys that are tracked. A lookup stops at the
// first good signature, and ignores revoked keys. An update has to know about each one.
import type { Context } from '../../validator/context.js';
import { type Key, KeyFlag, readKey, sameKeyId } from '../../validator/dnskey.js';
import { identifiesKey, zoneOf } from '../../validator/ds.js';
import { ValidationFailure } from '../../validator/errors.js';
import { extend } from '../../validator/link.js';
import type { Rrset, Signature } from '../../validator/rrset.js';
import { verifyRrset } from '../../validator/rrsig.js';
import { type Tracked, isTrusted, sameSecret, withRevokeFlag } from './trust-point.js';

/** A key of the set. */
export interface Published {
  key: Key;
  /** The entries that stand for it, with or without its REVOKE flag. */
  entries: Tracked[];
  /** Its valid signatures on the set. They are checked only if it is trusted or flagged. */
  signatures: Signature[];
}

export function isFlagged({ flags }: Key): boolean {
  return (flags & KeyFlag.REVOKE) !== 0;
}

/** A check that fails, or that the work limits forbid, proves nothing. */
function unproven(error: unknown): false {
  if (error instanceof ValidationFailure) return false;
  throw error;
}

async function signaturesBy(checker: Context, rrset: Rrset, key: Key): Promise<Signature[]> {
  // The one thing that a revoked key may sign is its revocation (RFC 5011 section 2.1).
  const signer = { ...key, flags: key.flags & ~KeyFlag.REVOKE };
  const zone = zoneOf([signer], extend(undefined, rrset, { detail: '', expires: Infinity }));
  const valid: Signature[] = [];
  for (const signature of rrset.signatures.filter((one) => sameKeyId(one, key))) {
    const alone = { ...rrset, signatures: [signature] };
    if (await verifyRrset(checker, alone, zone).catch(unproven)) valid.push(signature);
  }
  return valid;
}

export async function examine(
  checker: Context,
  tracked: readonly Tracked[],
  rrset: Rrset,
): Promise<Published[]> {
  const published: Published[] = [];
  for (const key of rrset.rdatas.map(readKey)) {
    const plain = withRevokeFlag(key, false);
    const entries: Tracked[] = [];
    for (const entry of tracked) {
      const isSame =
        (isFlagged(key) && sameSecret(entry, key)) ||
        (await identifiesKey(checker, entry.anchor.entryPoint, rrset.name, plain).catch(unproven));
      if (isSame) entries.push(entry);
    }
    published.push({ key, entries, signatures: [] });
  }
  // Strangers come last, so that they cannot use up the work limits.
  const known = published.filter(({ key, entries }) =>
    isFlagged(key) ? entries.length > 0 : entries.some(isTrusted),
  );
  const strangers = published.filter(({ key, entries }) => isFlagged(key) && entries.length === 0);
  for (const one of [...known, ...strangers])
    one.signatures = await signaturesBy(checker, rrset, one.key);
  return published;
}

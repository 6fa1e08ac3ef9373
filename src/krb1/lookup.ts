// All that realm discovery knows of DNS.
import type { Name } from '../wire/name.js';

/** Why an outcome is what it is. Beside the validator's codes, there are those of `RealmCode`. */
export interface Cause {
  code: string;
  message: string;
  /** The extended DNS error of RFC 8914. It is 0, "other", where DNS is not at fault. */
  ede: number;
  validFrom?: string;
  validUntil?: string;
  missing?: { name: string; type: string }[];
}

interface Proven {
  status: 'secure';
  /** The name at the end of the alias chain. */
  name: Name;
  /** The names before that one, starting with the name that was asked for. */
  aliases: Name[];
  /** The Signer's Name on the records that proved the result. It encloses `name`. */
  signer: Name;
  /** The Signer's Name on what the name that was asked for holds, be that an alias. */
  firstSigner: Name;
  /** Seconds since 1970. */
  expires: number;
}

export interface SecureAnswer extends Proven {
  result: 'answer';
  rdatas: readonly Uint8Array[];
  wildcard: boolean;
}

export interface SecureDenial extends Proven {
  result: 'nodata' | 'nxdomain';
}

/** It has no records, so nothing that is not Secure can be read by mistake (draft section 4). */
export interface Untrusted {
  status: 'insecure' | 'bogus' | 'indeterminate';
  reason: Cause;
  expires: number;
}

export type SecureLookup = (
  name: Name,
  type: number,
) => Promise<SecureAnswer | SecureDenial | Untrusted>;

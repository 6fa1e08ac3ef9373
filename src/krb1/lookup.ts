// All that realm discovery knows of DNS.
import type { Reason } from '../reason.js';
import type { Name } from '../wire/name.js';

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
  reason: Reason;
  expires: number;
}

export type SecureLookup = (
  name: Name,
  type: number,
) => Promise<SecureAnswer | SecureDenial | Untrusted>;

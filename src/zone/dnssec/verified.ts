// What a zone check has verified, so that a file with no problems is not taken for a verified one.
import type { ZoneProblem } from '../problem.js';

/** How one part of a zone check ended. `absent` means that the zone has nothing of the kind. */
export type ZoneCheckStatus = 'verified' | 'failed' | 'unchecked' | 'absent';

/** What `checkZone` has verified. Each failure is among the problems as well. */
export interface ZoneVerification {
  /** How many RRsets have valid signatures. */
  rrsets: number;
  /** How many RRsets lack them, or have signatures that cannot be verified here. */
  unverifiedRrsets: number;
  /** ISO 8601: when the first of the verified RRsets stops being valid, or the signature that `ds` leads to. Absent if there are none. */
  validUntil?: string;
  /** The NSEC or NSEC3 chain. */
  denial: ZoneCheckStatus;
  /** The ZONEMD digest. */
  zonemd: ZoneCheckStatus;
  /** The CDS and CDNSKEY RRsets. */
  cds: ZoneCheckStatus;
  /** The parent's DS. It is `unchecked` without the option `ds`. */
  ds: ZoneCheckStatus;
}

export interface CheckOutcome {
  status: ZoneCheckStatus;
  problems: ZoneProblem[];
}

export function outcomeOf(problems: ZoneProblem[]): CheckOutcome {
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (errors.some(({ code }) => code !== 'crypto-unavailable'))
    return { status: 'failed', problems };
  const isUnchecked = errors.length > 0 || problems.some(({ code }) => code === 'cds-unchecked');
  return { status: isUnchecked ? 'unchecked' : 'verified', problems };
}

/** The four verdicts of RFC 4033 section 5. */
export type Status = 'secure' | 'insecure' | 'bogus' | 'indeterminate';

/** Each reason's verdict, and its extended DNS error (RFC 8914). */
export const REASONS = {
  'unsigned-delegation': ['insecure', 0],
  'opt-out': ['insecure', 0],
  'unsupported-algorithm': ['insecure', 1],
  'unsupported-digest': ['insecure', 2],
  'nsec3-iterations': ['insecure', 27],
  'insecure-zone': ['insecure', 0],

  'signature-missing': ['bogus', 10],
  'signature-invalid': ['bogus', 6],
  'signature-expired': ['bogus', 7],
  'signature-not-yet-valid': ['bogus', 8],
  'signer-not-zone': ['bogus', 6],
  'key-missing': ['bogus', 9],
  'key-not-zone-key': ['bogus', 11],
  'key-unusable': ['bogus', 9],
  'proof-missing': ['bogus', 12],
  'limit-failed-checks': ['bogus', 6],
  'limit-keys-per-tag': ['bogus', 6],

  'no-anchor': ['indeterminate', 5],
  timeout: ['indeterminate', 22],
  'server-failure': ['indeterminate', 23],
  'capture-incomplete': ['indeterminate', 5],
  'crypto-unavailable': ['indeterminate', 0],
  truncated: ['indeterminate', 5],
  'malformed-response': ['indeterminate', 24],
  'unprovable-question': ['indeterminate', 21],
  'alias-unusable': ['indeterminate', 0],
  'limit-signature-checks': ['indeterminate', 0],
  'limit-ds-digests': ['indeterminate', 0],
  'limit-nsec3-hashes': ['indeterminate', 0],
  'limit-denial-records': ['indeterminate', 0],
  'limit-reply-bytes': ['indeterminate', 0],
  'limit-queries': ['indeterminate', 0],
  'limit-alias-links': ['indeterminate', 0],
} as const satisfies Record<string, readonly [Status, number]>;

/** The stable names of the reasons for which a verdict is not Secure. */
export type ReasonCode = keyof typeof REASONS;

type CodeFor<S extends Status> = {
  [Code in ReasonCode]: (typeof REASONS)[Code][0] extends S ? Code : never;
}[ReasonCode];

export type InsecureCode = CodeFor<'insecure'>;
export type FailureCode = CodeFor<'bogus' | 'indeterminate'>;

/** Why a verdict is not Secure. */
export interface Reason {
  code: ReasonCode;
  /** Names the zone and the record at fault. It is safe to print. */
  message: string;
  /** The extended DNS error of RFC 8914. */
  ede: number;
  /** When the signature at fault starts to hold, if the time is what is wrong. ISO 8601. */
  validFrom?: string;
  /** When that signature stops holding. */
  validUntil?: string;
  /** The questions that a capture would need responses to. */
  missing?: { name: string; type: string }[];
}

export function reasonOf(code: ReasonCode, message: string): Reason {
  return { code, message, ede: REASONS[code][1] };
}

/** Why one signature does not count. */
export interface Flaw {
  code: FailureCode;
  problem: string;
  period?: Pick<Reason, 'validFrom' | 'validUntil'>;
}

// Why a verdict is not Secure, as data. reason-text.ts puts it into words.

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

/** Why a search whose every lookup was Secure gave no realm, or no KDC. */
export type RealmCode =
  | 'no-kerberos'
  | 'no-record'
  | 'other-txt'
  | 'service-not-listed'
  | 'no-usable-realm'
  | 'service-not-offered';

/**
 * Why a zone's DS RRset leads to none of its keys. Each is mended at the parent or the registrar.
 * - `no-dnskey`: the DS was left behind on a zone that has no DNSKEY.
 * - `key-gone`: the DS is for a key that the zone no longer has.
 * - `wrong-algorithm`: the DS has a key's tag, but another algorithm.
 * - `wrong-digest`: the DS has a key's tag and algorithm, but not its digest.
 * - `wrong-key-tag`: the DS has a key's digest, but not its tag.
 */
export type DsFault =
  'no-dnskey' | 'key-gone' | 'wrong-algorithm' | 'wrong-digest' | 'wrong-key-tag';

/** What one server did with the query that a reason is about. */
export interface ServerReport {
  /** As it was listed, or as a capture gives it to `verify`. Absent for the option `transport`. */
  server?: string;
  /**
   * - `replied`: it sent a reply that did not validate.
   * - `stripped`: the same, and none of its replies had a signature.
   * - `no-reply`: it gave nothing to validate: it sent an error such as SERVFAIL, stayed silent or was not asked.
   */
  outcome: 'replied' | 'stripped' | 'no-reply';
  /** The extended DNS errors of its reply, or what it did instead of replying. It is safe to print. */
  detail?: string;
}

/**
 * Something that the user can try.
 * - `another-server`: a server is unfit for DNSSEC, or blocks the name.
 * - `ask-root`: adding the server `root` may get round such a server.
 * - `encrypted-server`: port 53 seems to be blocked or intercepted.
 * - `blocked-network`: the network may be dropping EDNS or TCP, which another server can get round.
 * - `full-name`: the name has one label, and no search list is applied.
 * - `new-anchors`: the root's keys match no trust anchor.
 * - `allow-sha1`: the algorithm is supported if SHA-1 is allowed.
 * - `check-clock`: even the signature at the top of the chain of trust is outside its validity period.
 * - `checking-disabled`: a resolver sent SERVFAIL to a query without the CD bit, and may be withholding Bogus data.
 * - `remove-ds`, `replace-ds`: the DS RRset of `zone` has to be changed at its parent. See `dsFault`.
 * - `kerberos-txt`: no `v=krb1` record applies, and `_kerberos` records were not looked for.
 * - `insecure-zone`: `zone` may be an internal zone, which the signed tree does not delegate.
 * - `validation-time`: the proof holds at the time `at`, which is ISO 8601 or the word `capture`.
 */
export type Hint =
  | {
      code:
        | 'another-server'
        | 'ask-root'
        | 'encrypted-server'
        | 'blocked-network'
        | 'full-name'
        | 'new-anchors'
        | 'allow-sha1'
        | 'kerberos-txt'
        | 'check-clock'
        | 'checking-disabled';
    }
  | { code: 'insecure-zone'; zone: string }
  | { code: 'remove-ds' | 'replace-ds'; zone: string }
  | { code: 'validation-time'; at: string };

/** Why a verdict is not Secure. Decide on `code` and the other fields: the wording may change. */
export interface Reason<Code extends string = ReasonCode> {
  code: Code;
  /** All of the reason on one line, with the servers and the hints. It is safe to print. */
  message: string;
  /** The extended DNS error of RFC 8914. It is 0, "other", where none fits. */
  ede: number;
  /** What went wrong with which RRset, without the servers and the hints. The library always sets it. */
  detail?: string;
  /** The zone at fault, or the unsigned one, where one can be named. */
  zone?: string;
  /** What each server did with the query at fault. */
  servers?: ServerReport[];
  /** What the user can try. `describeReason` puts these into words. */
  hints?: Hint[];
  /** When the signature at fault starts to hold, if the time is what is wrong. ISO 8601. */
  validFrom?: string;
  /** When that signature stops holding. */
  validUntil?: string;
  /** Set if the zone's DS RRset leads to none of its keys. */
  dsFault?: DsFault;
  /**
   * The DS records that the zone's present keys would need, as lines of a zone file. **Nothing proves
   * those keys**, so the network may have chosen them. Compare with the signer's own before use.
   */
  unprovenDs?: string[];
  /**
   * Set if a capture proves both that this name is signed and that it is not, for the same time. Either
   * its DS changed just then, or an old denial was replayed to hide a forgery.
   */
  conflictAt?: string;
  /** With `capture-incomplete`: a signature at hand cannot hold at this time, whatever the keys are. */
  outOfPeriod?: { code: 'signature-expired' | 'signature-not-yet-valid'; detail: string };
  /** The questions that a capture would need responses to. */
  missing?: { name: string; type: string }[];
}

/** The reason of a search for a realm or for KDCs: that of a lookup, or else a `RealmCode`. */
export type RealmReason = Reason<ReasonCode | RealmCode>;

/** A reason before it is put into words. */
export type ReasonFields<Code extends string = ReasonCode> = Omit<Reason<Code>, 'message'>;

/** The reason without a hint that does not apply where it is given. */
export function withoutHint<R extends ReasonFields<string>>(reason: R, code: Hint['code']): R {
  const { hints = [], ...rest } = reason;
  const others = hints.filter((hint) => hint.code !== code);
  return (others.length > 0 ? { ...rest, hints: others } : rest) as R;
}

export function reasonOf(
  code: ReasonCode,
  detail: string,
  more?: Partial<ReasonFields>,
): ReasonFields & { detail: string } {
  return { code, ede: REASONS[code][1], detail, ...more };
}

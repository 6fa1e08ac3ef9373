// What the Node entry and the browser entry both export.
export type { AnchorChange, KeyState, TrackedKey } from './anchors/trust-point.js';
export { type AnchorCheck, type AnchorInfo, listAnchors } from './api/anchors.js';
export {
  type CaptureOptions,
  type WriteCaptureOptions,
  readCapture,
  replay,
  writeCapture,
} from './api/captures.js';
export { decodeText, describeReason, krb5Conf, parseTime } from './api/checked.js';
export { extractName, reverseName } from './api/input.js';
export type {
  Anchors,
  LookupOptions,
  RealmOptions,
  RealmPolicy,
  ResolverOptions,
  ValidationOptions,
} from './api/options.js';
export {
  type RecordOptions,
  type ZoneOptions,
  type ZoneReport,
  formatRecord,
} from './api/publishing.js';
export type { NodeResolver, Resolver } from './api/resolver.js';
export {
  type Alias,
  type ChainLink,
  type Dated,
  type DnsRecord,
  type Explained,
  type KdcOutcome,
  type KdcResult,
  type RealmOutcome,
  type RealmResult,
  type Resolution,
  type ResolveResult,
  type TypedRecord,
  recordBytes,
} from './api/results.js';
export type { AnchorUpdate, ZoneUpdate } from './api/update-anchors.js';
export type { Mismatch, VectorOptions, VectorResult } from './api/vector.js';
export type { VerifyOptions, VerifyResult } from './api/verify.js';
export type { Capture } from './capture/capture.js';
export { type ErrorCode, RealmproofError } from './errors.js';
export type { Method, Procedure, RealmDiscovery } from './kerberos/find-realm.js';
export type { Krb5ConfHost, Krb5ConfOptions } from './kerberos/krb5-conf.js';
export type { Kdc, KdcDiscovery, SrvTarget } from './kerberos/servers.js';
export type { RealmDescription, RealmWarning } from './krb1/describe.js';
export type { AliasRealms, Discovery, FinishedDiscovery } from './krb1/discovery.js';
export type { TagKind } from './krb1/syntax.js';
export type {
  AbortOptions,
  CaaRecord,
  ResolveAddresses,
  ResolveMethods,
  ResolveRecords,
  TlsaRecord,
} from './api/node-records.js';
export type { CaptureFile } from './offline/verify.js';
export type { ZoneCheckStatus, ZoneVerification } from './zone/dnssec/verified.js';
export type { ZoneHost } from './zone/realms/hosts.js';
export type { ZoneProblem } from './zone/problem.js';
export type { Audience, ReasonText } from './reason-text.js';
export type {
  DsFault,
  Hint,
  RealmCode,
  RealmReason,
  Reason,
  ReasonCode,
  ServerReport,
  Status,
} from './reason.js';
export type { HostLookup } from './transport/channel.js';
export type { ZoneKey } from './validator/dnskey.js';
export type { ProofWarning } from './validator/warnings.js';
export type { Transport } from './wire/reply.js';
export type { Content } from './wire/text/files.js';
export type { RecordValue, RecordValues, SvcParams } from './wire/values.js';

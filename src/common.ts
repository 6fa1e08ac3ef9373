// What the Node entry and the browser entry both export.
export type {
  Anchors,
  LookupOptions,
  RealmOptions,
  RealmPolicy,
  ResolverOptions,
  ValidationOptions,
} from './api/options.js';
export type { Resolver } from './api/resolver.js';
export type {
  ChainLink,
  DnsRecord,
  KdcOutcome,
  RealmOutcome,
  RealmResult,
  Resolution,
  ResolveResult,
  TypedRecord,
} from './api/results.js';
export { recordBytes } from './api/results.js';
export type { Method, Procedure } from './kerberos/find-realm.js';
export type { SrvTarget } from './kerberos/srv.js';
export type { RealmDescription } from './krb1/describe.js';
export type { RealmWarning } from './krb1/warnings.js';
export type { Reason, ReasonCode, Status } from './validator/state/reason.js';
export { type ErrorCode, RealmproofError } from './wire/error.js';
export type { Transport } from './wire/reply.js';
export type { RecordValue, RecordValues, SvcParams } from './wire/values.js';

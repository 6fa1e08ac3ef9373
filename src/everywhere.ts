// What needs nothing of the runtime, and so is the same in both entries.
export type { AnchorChange, TrackedKey } from './anchors/rollover/changes.js';
export { type AnchorCheck, type AnchorInfo, listAnchors } from './api/anchors.js';
export {
  type CaptureOptions,
  type WriteCaptureOptions,
  readCapture,
  replay,
  writeCapture,
} from './api/captures.js';
export { extractName } from './api/input.js';
export type { NodeResolver } from './api/full-resolver.js';
export {
  type RecordOptions,
  type ZoneOptions,
  type ZoneReport,
  checkZone,
  formatRecord,
} from './api/publishing.js';
export type { KdcResult } from './api/results.js';
export type { AnchorUpdate, ZoneUpdate } from './api/update-anchors.js';
export type { VectorOptions, VectorResult } from './api/vector.js';
export type { VerifyOptions, VerifyResult } from './api/verify.js';
export type { Capture } from './capture/capture.js';
export * from './common.js';
export type { Kdc } from './kerberos/kdc.js';
export { type Krb5ConfOptions, krb5Conf } from './kerberos/krb5-conf.js';
export type { ZoneProblem } from './publish/zone-problem.js';
export type { CaptureFile } from './offline/verify.js';
export { type Content, decodeText } from './wire/text/files.js';
export { isoTimeFromText as parseTime } from './wire/text/numbers.js';

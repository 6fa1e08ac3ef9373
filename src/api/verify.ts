// The arguments and the results of `verifyCaptures`.
import { type CaptureFile, type Verified, verifyFiles } from '../offline/verify.js';
import { toReason } from '../reason-text.js';
import type { Reason, Status } from '../reason.js';
import { createMemos } from '../resolver/cache.js';
import type { ProofWarning } from '../validator/warnings.js';
import type { Message } from '../wire/message.js';
import { lowerCase } from '../wire/name.js';
import { rrsetToText } from '../wire/rdata.js';
import { nameToText } from '../wire/text/names.js';
import { CLASS_IN, typeToText } from '../wire/types.js';
import { CAPTURE_CHECKS, type CaptureOptions } from './captures.js';
import {
  aBoolean,
  aFunction,
  aString,
  checkArgument,
  checkOptions,
  having,
  listOf,
} from './checks.js';
import {
  DEFAULT_CACHE_BYTES,
  VALIDATION_CHECKS,
  type ValidationOptions,
  clockFrom,
  configurationFrom,
} from './options.js';
import type { Platform } from './platform.js';
import { type Dated, type Explained, addWarnings, chainOf, withValidUntil } from './results.js';

/** Options of `verifyCaptures`. */
export interface VerifyOptions extends ValidationOptions, CaptureOptions {
  /** Judges each response as of its own time in the capture, in place of `now`. */
  atCaptureTime?: boolean;
  /** Adds `chain` to each result. */
  explain?: boolean;
  /** Adds `sentRecords` to each result. */
  withRecords?: boolean;
  /** Told what was skipped or cut short. */
  onWarning?: (message: string) => void;
}

/** The verdict on one response. */
export interface VerifyResult extends Dated, Explained {
  /** The `name` of its file. */
  file: string;
  /** Such as "packet 7" or "line 12". */
  place: string;
  /** Absent if the response has no readable question. */
  name?: string;
  type?: string;
  /** Set if the response is a referral. The verdict is then on the child's DS, which `name` and `type` give. */
  referral?: true;
  status: Status;
  /** Absent when Bogus or Indeterminate. */
  result?: 'answer' | 'nodata' | 'nxdomain';
  /** Present unless Secure. */
  reason?: Reason;
  /** The zone at fault, or the unsigned one. Absent if Secure, or if no zone can be named. */
  zone?: string;
  /** Why resolvers may fail although the proof holds. Absent if there are none. */
  warnings?: ProofWarning[];
  /**
   * The first 64 records of the answer and authority sections, as lines of a zone file. **They are
   * as the server sent them**: even a Secure response may hold some that the proof does not use.
   */
  sentRecords?: string[];
}

const MAX_SENT_RECORDS = 64;

function sentRecordsOf({ answer, authority }: Message): string[] {
  return [...answer, ...authority].slice(0, MAX_SENT_RECORDS).map((record) => {
    const { name, ttl, type, rdata } = record;
    const klass = record.class === CLASS_IN ? 'IN' : `CLASS${record.class}`;
    return `${nameToText(name)} ${ttl} ${klass} ${typeToText(type)} ${rrsetToText(type, [rdata])[0]}`;
  });
}

function verifyResult(
  { file, place, question, result: validation, isReferral }: Verified,
  explain: boolean,
): VerifyResult {
  const named = question && {
    name: nameToText(lowerCase(question.name)),
    type: typeToText(question.type),
  };
  if ('code' in validation)
    return { file, place, ...named, status: 'indeterminate', reason: toReason(validation) };
  const { verdict } = validation;
  const result: VerifyResult = { file, place, ...named, status: verdict.status };
  if (isReferral) result.referral = true;
  if ('outcome' in verdict) result.result = verdict.outcome.result;
  if ('reason' in verdict) result.reason = toReason(verdict.reason);
  if (result.reason?.zone) result.zone = result.reason.zone;
  if ('outcome' in verdict) addWarnings(result, verdict.outcome);
  withValidUntil(result, [validation]);
  if (explain) result.chain = chainOf([validation]);
  return result;
}

export async function* verifyCapturesOn(
  platform: Platform,
  files: readonly CaptureFile[],
  options: VerifyOptions = {},
): AsyncGenerator<VerifyResult> {
  checkArgument('the files', files, listOf(having({ name: aString, open: aFunction })));
  checkOptions(options, {
    ...VALIDATION_CHECKS,
    ...CAPTURE_CHECKS,
    atCaptureTime: aBoolean,
    explain: aBoolean,
    withRecords: aBoolean,
    onWarning: aFunction,
  });
  const { ports = [], atCaptureTime, explain = false, onWarning: warn = () => undefined } = options;
  const configuration = configurationFrom(options, platform.createBulkCrypto());
  const memos = createMemos(DEFAULT_CACHE_BYTES);
  const now = atCaptureTime ? undefined : clockFrom(options);
  for await (const verified of verifyFiles(files, { configuration, memos, ports, now, warn })) {
    const result = verifyResult(verified, explain);
    if (options.withRecords && verified.message)
      result.sentRecords = sentRecordsOf(verified.message);
    yield result;
  }
}

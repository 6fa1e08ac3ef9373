import type { CryptoBackend } from '../crypto/backend.js';
import { type CaptureFile, type Verified, verifyFiles } from '../offline/verify.js';
import { createSetup } from '../resolver/engine.js';
import { type Link, chainTo } from '../validator/link.js';
import type { Reason, Status } from '../reason.js';
import type { Verdict } from '../validator/validate.js';
import { type Name, lowerCase, sameName } from '../wire/name.js';
import { readMessage } from '../wire/read-message.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';
import { CAPTURE_CHECKS, type CaptureOptions } from './captures.js';
import { aBoolean, aFunction, checkOptions } from './checks.js';
import {
  DEFAULT_CACHE_BYTES,
  VALIDATION_CHECKS,
  type ValidationOptions,
  clockFrom,
  configurationFrom,
} from './options.js';
import { type Explained, chainOf } from './results.js';

/** Options of `verifyCaptures`. */
export interface VerifyOptions extends ValidationOptions, CaptureOptions {
  /** Judges each response as of its own time in the capture, in place of `now`. */
  atCaptureTime?: boolean;
  /** Adds `chain` to each result. */
  explain?: boolean;
  /** Told what was skipped or cut short. */
  onWarning?: (message: string) => void;
}

/** The verdict on one response. */
export interface VerifyResult extends Explained {
  file: string;
  /** Such as "packet 7" or "line 12". */
  place: string;
  /** Absent if the response has no readable question. */
  name?: string;
  type?: string;
  status: Status;
  result?: 'answer' | 'nodata' | 'nxdomain';
  reason?: Reason;
  /** The zone at fault, or the unsigned one. Absent if Secure, or if no zone can be named. */
  zone?: string;
}

/** A DS link is a zone's start only if it shows a DS set, and not that there is none. */
function startsZone({ name, type, parent, response }: Link): boolean {
  if (!parent || (type === Type.DNSKEY && sameName(name, parent.name))) return true;
  if (type !== Type.DS || !response) return false;
  return readMessage(response).answer.some(
    (record) => record.type === Type.DS && sameName(record.name, name),
  );
}

function zoneAtFault(verdict: Verdict): Name | undefined {
  if (verdict.status === 'secure') return undefined;
  if (verdict.status === 'insecure') {
    const tip = verdict.steps.find(({ reason }) => reason)?.link;
    const cut = chainTo(tip).find(({ status }) => status === 'insecure');
    return (cut?.type === Type.DS ? cut : chainTo(cut).findLast(startsZone))?.name;
  }
  const { subject, after } = verdict.failure;
  if (subject.type === Type.DNSKEY && (!after || sameName(after.name, subject.name)))
    return subject.name;
  return chainTo(after).findLast(startsZone)?.name;
}

function verifyResult(
  { file, place, question, finding }: Verified,
  explain: boolean,
): VerifyResult {
  const named = question && {
    name: nameToText(lowerCase(question.name)),
    type: typeToText(question.type),
  };
  if ('code' in finding) return { file, place, ...named, status: 'indeterminate', reason: finding };
  const { verdict } = finding;
  const result: VerifyResult = { file, place, ...named, status: verdict.status };
  if ('outcome' in verdict) result.result = verdict.outcome.result;
  if ('reason' in verdict) result.reason = verdict.reason;
  const zone = zoneAtFault(verdict);
  if (zone) result.zone = nameToText(lowerCase(zone));
  if (explain) result.chain = chainOf([finding]);
  return result;
}

export async function* verifyCapturesOn(
  crypto: CryptoBackend,
  files: readonly CaptureFile[],
  options: VerifyOptions,
): AsyncGenerator<VerifyResult> {
  checkOptions(options, {
    ...VALIDATION_CHECKS,
    ...CAPTURE_CHECKS,
    atCaptureTime: aBoolean,
    explain: aBoolean,
    onWarning: aFunction,
  });
  const { ports = [], atCaptureTime, explain = false, onWarning: warn = () => undefined } = options;
  const setup = createSetup(configurationFrom(options, crypto), DEFAULT_CACHE_BYTES);
  const now = atCaptureTime ? undefined : clockFrom(options);
  for await (const verified of verifyFiles(files, { setup, ports, now, warn }))
    yield verifyResult(verified, explain);
}

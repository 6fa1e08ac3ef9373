// Judges every response in a capture by itself. The first pass gathers the keys, wherever they
// stand. The second judges, and holds only a few responses at a time.
import { collector, isPlausibleTime } from '../capture/capture.js';
import type { Sink } from '../capture/parser.js';
import { pooledCrypto } from '../crypto/node.js';
import { createEvidence } from '../offline/evidence.js';
import { indexLooseRecords } from '../offline/loose-records.js';
import { judgeRecorded } from '../offline/recorded-source.js';
import { recordedReply, recordingOf } from '../offline/recording.js';
import { createSetup } from '../resolver/engine.js';
import { type Reason, type Status, reasonOf } from '../validator/state/reason.js';
import type { Setup } from '../validator/state/run.js';
import { RealmproofError, attempt, located, printable } from '../wire/error.js';
import { Flag, type Message } from '../wire/message.js';
import { lowerCase } from '../wire/name.js';
import { readMessage, readQuestion } from '../wire/read-message.js';
import { type Recording, whyUnusable } from '../wire/reply.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { CLASS_IN, isProvableType, typeToText } from '../wire/types.js';
import { CAPTURE_CHECKS, type CaptureOptions } from './captures.js';
import { aBoolean, aFunction, badOption, checkOptions } from './checks.js';
import {
  DEFAULT_CACHE_BYTES,
  VALIDATION_CHECKS,
  type ValidationOptions,
  clockFrom,
  trustFrom,
} from './options.js';
import { type Explained, chainOf } from './results.js';

/** A capture that can be read more than once. */
export interface CaptureFile {
  name: string;
  /** Called twice. Each call starts from the beginning. */
  open(): Content;
}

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
}

interface Judge {
  setup: Setup;
  recording: Recording;
  explain: boolean;
}

type Finding = Omit<VerifyResult, 'file' | 'place'>;

function whyUnjudged(message: Message): Reason | undefined {
  const problem = whyUnusable(message);
  if (problem)
    return reasonOf(
      message.flags & Flag.TC ? 'truncated' : 'server-failure',
      `the server ${problem}`,
    );
  const [question, another] = message.questions;
  if (question && !another && question.class === CLASS_IN && isProvableType(question.type))
    return undefined;
  return reasonOf(
    'unprovable-question',
    'DNSSEC proves only the answer to one question, of class IN, for a type of data',
  );
}

function questionText(message: Message | RealmproofError): Pick<Finding, 'name' | 'type'> {
  const [question] = message instanceof RealmproofError ? [] : message.questions;
  return question
    ? { name: nameToText(lowerCase(question.name)), type: typeToText(question.type) }
    : {};
}

async function judgeMessage(
  { setup, recording, explain }: Judge,
  message: Message,
  now: number,
): Promise<Finding> {
  const reason = whyUnjudged(message);
  if (reason) return { ...questionText(message), status: 'indeterminate', reason };
  const [{ name, type }] = message.questions;
  const subject = recordedReply(message);
  const judgment = await judgeRecorded(
    setup,
    recording,
    { name: lowerCase(name), type },
    now,
    undefined,
    subject,
  );
  const { verdict } = judgment;
  const finding: Finding = { ...questionText(message), status: verdict.status };
  if ('outcome' in verdict) finding.result = verdict.outcome.result;
  if ('reason' in verdict) finding.reason = verdict.reason;
  if (explain) finding.chain = chainOf([judgment]);
  return finding;
}

async function judgeBytes(judge: Judge, bytes: Uint8Array, now: number): Promise<Finding> {
  const message = attempt(() => readMessage(bytes));
  if (!(message instanceof RealmproofError)) return judgeMessage(judge, message, now);
  const reason = reasonOf('malformed-response', `the response is malformed: ${message.message}`);
  return { ...questionText(attempt(() => readQuestion(bytes))), status: 'indeterminate', reason };
}

async function* scan(
  file: CaptureFile,
  ports: readonly number[],
  sink: Sink,
): AsyncGenerator<void> {
  const { scanCapture } = await import('../capture/scan.js');
  try {
    yield* scanCapture(file.open(), ports, sink);
  } catch (error) {
    throw located(error, 'bad-capture', printable(file.name));
  }
}

/** How many responses are being judged at once, to keep the thread pool busy. */
const WINDOW = 64;

const ignore = (): void => undefined;

/**
 * Judges each response in the captures by itself, in order, so that a forged reply beside a genuine
 * one shows up. Records that came with no question are judged set by set.
 */
export async function* verifyCaptures(
  files: readonly CaptureFile[],
  options: VerifyOptions = {},
): AsyncGenerator<VerifyResult> {
  checkOptions(options, {
    ...VALIDATION_CHECKS,
    ...CAPTURE_CHECKS,
    atCaptureTime: aBoolean,
    explain: aBoolean,
    onWarning: aFunction,
  });
  const { ports = [], atCaptureTime, explain = false, onWarning = ignore } = options;
  const setup = createSetup(trustFrom(options, pooledCrypto), DEFAULT_CACHE_BYTES);

  const evidence = createEvidence(onWarning);
  const captures = [];
  for (const file of files) {
    const { sink, finish } = collector((bytes) => evidence.offer(bytes));
    for await (const _chunk of scan(file, ports, sink));
    const capture = finish();
    for (const warning of capture.warnings) onWarning(`${printable(file.name)}: ${warning}`);
    captures.push(capture);
  }
  const judge: Judge = { setup, explain, recording: recordingOf(captures, evidence.index) };

  const latest = Math.max(
    ...captures.map(({ capturedAt }) => (capturedAt ? Date.parse(capturedAt) : -1)),
  );
  if (atCaptureTime && latest < 0) throw badOption('the capture does not state its time: give one');
  const start = atCaptureTime ? Math.floor(latest / 1000) : clockFrom(options)();
  const timeOf = (time: number | undefined): number =>
    atCaptureTime && isPlausibleTime(time) ? Math.floor(time / 1000) : start;

  for (const [i, file] of files.entries()) {
    const queued: { bytes: Uint8Array; place: string; time: number | undefined }[] = [];
    const judging: Promise<VerifyResult>[] = [];
    const response: Sink['response'] = (bytes, place, time) =>
      void queued.push({ bytes: bytes.slice(), place, time });
    for await (const _chunk of scan(file, ports, {
      response,
      record: ignore,
      time: ignore,
      warn: ignore,
    })) {
      for (const { bytes, place, time } of queued.splice(0)) {
        const result = judgeBytes(judge, bytes, timeOf(time)).then((finding) => ({
          file: file.name,
          place,
          ...finding,
        }));
        if (judging.push(result) > WINDOW) yield judging.shift() as Promise<VerifyResult>;
      }
    }
    yield* judging;
    let sets = 0;
    for (const message of indexLooseRecords(captures[i].records).eachSet()) {
      yield {
        file: file.name,
        place: `set ${++sets}`,
        ...(await judgeMessage(judge, message, start)),
      };
    }
  }
}

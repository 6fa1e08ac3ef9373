// Validates every response in a capture by itself. The first pass gathers the keys, wherever they
// stand. The second validates, and holds only a few responses at a time.
import { type Capture, collector, isPlausibleTime } from '../capture/capture.js';
import { type Sink, questionOf } from '../capture/parser.js';
import { scanCapture } from '../capture/scan.js';
import { RealmproofError, attempt, badOption, located, printable } from '../errors.js';
import { type ReasonFields, reasonOf } from '../reason.js';
import { type Validation, lookUp } from '../resolver/lookup.js';
import { dsResponseInReferral } from '../resolver/referral-ds.js';
import { type Configuration, type Memo, type Memos, createContext } from '../validator/context.js';
import { type Budget, createBudget, createTally } from '../validator/limits.js';
import { looseMarkOf } from '../wire/loose-mark.js';
import { Flag, type Message, type Question, Rcode, questionToText } from '../wire/message.js';
import { lowerCase } from '../wire/name.js';
import { readMessage } from '../wire/read-message.js';
import { whyUnusable } from '../wire/reply.js';
import type { Content } from '../wire/text/files.js';
import { CLASS_IN, isProvableType } from '../wire/types.js';
import { isSignature } from './zone-cuts.js';
import { indexLooseRecords } from './loose-records.js';
import { type RecordPlaces, createRecordPlaces } from './record-places.js';
import { type Recording, evidenceToText, recordingOf } from './recording.js';
import { type CapturedMessage, limitsFor, openCaptureSource } from './replay.js';
import { createBoundedIndex } from './response-index.js';

/** A capture that can be read more than once. */
export interface CaptureFile {
  name: string;
  /** Called twice. Each call starts from the beginning. */
  open(): Content;
}

export interface VerifyPlan {
  configuration: Configuration;
  memos: Memos;
  ports: readonly number[];
  /** In seconds. Without it, each response is validated as of its own time in the capture. */
  now: (() => number) | undefined;
  warn: (message: string) => void;
}

/** What became of one response: a verdict, or the reason why it can have none. */
export interface Verified {
  file: string;
  place: string;
  question: Question | undefined;
  result: Validation | ReasonFields;
  /** Absent if it cannot be read. */
  message?: Message;
  /** Set if the response is a referral. `question` is then the child's DS. */
  isReferral?: boolean;
}

/** The reason for a response that is no answer. `detail` says what the server did instead. */
function noAnswer(
  { flags, rcode, questions, server }: CapturedMessage,
  detail: string,
): ReasonFields {
  const code = flags & Flag.TC ? 'truncated' : 'server-failure';
  const mayWithhold = rcode === Rcode.SERVFAIL && flags & Flag.RA && !(flags & Flag.CD);
  const asked = questions.length > 0 ? ` for ${questionToText(questions[0])}` : '';
  return reasonOf(code, server ? `no answer${asked}` : `the server ${detail}`, {
    ...(server && { servers: [{ server, outcome: 'no-reply', detail }] }),
    ...(mayWithhold && { hints: [{ code: 'checking-disabled' }] }),
  });
}

function whyUnprovable(message: CapturedMessage): ReasonFields | undefined {
  const detail = whyUnusable(message);
  if (detail) return noAnswer(message, detail);
  const [question, another] = message.questions;
  if (question && !another && question.class === CLASS_IN && isProvableType(question.type))
    return undefined;
  return reasonOf(
    'unprovable-question',
    'DNSSEC proves only the answer to one question, of class IN, for a type of data',
  );
}

async function* scan(
  file: CaptureFile,
  ports: readonly number[],
  sink: Sink,
): AsyncGenerator<void> {
  try {
    yield* scanCapture(file.open(), ports, sink);
  } catch (error) {
    throw located(error, 'bad-capture', printable(file.name));
  }
}

function secondsOf(time: number | undefined): number | undefined {
  return isPlausibleTime(time) ? Math.floor(time / 1000) : undefined;
}

/** Keys and cuts that were proven for one response serve only those with the same DS and DNSKEY evidence. */
function memosAt(memos: Memos, recording: Recording, time: number | undefined): Memos {
  const known = new Map<string, string>();
  /** The key is the name in wire form, so each label starts with its length. */
  function evidenceDownTo(key: string): string {
    if (key === '') return '';
    const text =
      known.get(key) ??
      `${evidenceDownTo(key.slice(1 + key.charCodeAt(0)))}/${evidenceToText(recording, key, time)}`;
    known.set(key, text);
    return text;
  }
  const apart = <T>(memo: Memo<T>): Memo<T> => ({
    get: (key, now) => memo.get(key + evidenceDownTo(key), now),
    set: (key, value, now) => memo.set(key + evidenceDownTo(key), value, now),
  });
  return { ...memos, zones: apart(memos.zones), cuts: apart(memos.cuts) };
}

/** How many responses are being validated at once, to keep the thread pool busy. */
const WINDOW = 64;

const ignore = (): void => undefined;

/** What the second pass needs to judge any response. */
interface Judging {
  plan: VerifyPlan;
  recording: Recording;
  limits: Budget['limits'];
  /** The validation time of a response that does not get its own, in seconds. */
  start: number;
}

/** Where a response stands in a capture, and what the capture says about it. */
interface Origin {
  file: string;
  place: string;
  time?: number;
  server?: string;
}

/** The first pass. It counts the responses, and keeps those that a proof may need. */
async function gatherEvidence(
  files: readonly CaptureFile[],
  { ports, warn }: VerifyPlan,
): Promise<{ captures: Capture[]; recording: Recording; responses: number }> {
  const evidence = createBoundedIndex(warn);
  const captures = [];
  let responses = 0;
  for (const file of files) {
    const { sink, finish } = collector();
    const response: Sink['response'] = (bytes, _place, time, server) => {
      responses++;
      if (time !== undefined) sink.time(time);
      evidence.offer(bytes, { time: secondsOf(time), server });
    };
    const skipped = (): number => responses++;
    for await (const _chunk of scan(file, ports, { ...sink, response, skipped }));
    const capture = finish();
    for (const warning of capture.warnings) warn(`${printable(file.name)}: ${warning}`);
    captures.push(capture);
  }
  return { captures, recording: recordingOf(captures, evidence.index), responses };
}

function latestTimeOf(captures: readonly Capture[]): number {
  const latest = Math.max(
    ...captures.map(({ capturedAt }) => (capturedAt ? Date.parse(capturedAt) : -1)),
  );
  if (latest < 0)
    throw badOption('the capture does not state its time, so a validation time is needed');
  return Math.floor(latest / 1000);
}

async function verifyResponse(
  { plan, recording, limits, start }: Judging,
  read: Uint8Array | Message,
  { file, place, time, server }: Origin,
): Promise<Verified> {
  const message = read instanceof Uint8Array ? attempt(() => readMessage(read)) : read;
  if (message instanceof RealmproofError) {
    const result = reasonOf(
      'malformed-response',
      `the response is malformed: ${message.message}`,
      server ? { servers: [{ server, outcome: 'replied' }] } : undefined,
    );
    return { file, place, question: questionOf(read as Uint8Array), result };
  }
  const fromReferral = message.answer.length > 0 ? undefined : dsResponseInReferral(message);
  const subject: CapturedMessage = Object.assign(fromReferral ?? message, { server });
  const [question] = subject.questions;
  const seenAt = secondsOf(time);
  const context = createContext(
    plan.configuration,
    memosAt(plan.memos, recording, seenAt),
    plan.now ? start : (seenAt ?? start),
    createBudget(createTally(), limits),
  );
  const result =
    whyUnprovable(subject) ??
    (await lookUp(
      context,
      { name: lowerCase(question.name), type: question.type },
      openCaptureSource(recording, subject, seenAt),
    ));
  return { file, place, question, result, message, isReferral: fromReferral !== undefined };
}

/** Judges a file's responses, and notes in `places` where its other records stand. */
async function* verifyResponses(
  judging: Judging,
  file: CaptureFile,
  places: RecordPlaces,
): AsyncGenerator<Verified> {
  const queued: (() => Promise<Verified>)[] = [];
  const running: Promise<Verified>[] = [];
  const response: Sink['response'] = (bytes, place, time, server) => {
    const copy = bytes.slice();
    queued.push(() => verifyResponse(judging, copy, { file: file.name, place, time, server }));
  };
  const skipped: Sink['skipped'] = ({ question, place, detail, isUnread }) => {
    const result = reasonOf(isUnread ? 'malformed-response' : 'capture-incomplete', detail);
    queued.push(() => Promise.resolve({ file: file.name, place, question, result }));
  };
  const sink = { response, skipped, record: places.add, time: ignore, warn: ignore };
  for await (const _chunk of scan(file, judging.plan.ports, sink))
    for (const judge of queued.splice(0))
      if (running.push(judge()) > WINDOW) yield running.shift() as Promise<Verified>;
  yield* running;
}

/** Judges the records that came with no question, RRset by RRset. */
async function* verifyLooseRecords(
  judging: Judging,
  file: string,
  { records }: Capture,
  places: RecordPlaces,
): AsyncGenerator<Verified> {
  const warn = (message: string): void => judging.plan.warn(`${printable(file)}: ${message}`);
  let [sets, unsigned] = [0, 0];
  for (const versions of indexLooseRecords(records).eachSet()) {
    sets++;
    const place = (versions[0] && places.placeOf(versions[0])) ?? `set ${sets}`;
    const tried: Verified[] = [];
    for (const version of versions)
      if (!tried.some(holds)) tried.push(await verifyResponse(judging, version, { file, place }));
    const best = tried.find(holds) ?? tried[0];
    if (best && (holds(best) || needsSignature(versions[0]))) yield best;
    else unsigned++;
  }
  if (places.isZoneFile())
    warn(
      'this seems to be a zone file, and verify cannot tell what a zone lacks; run realmproof check on it',
    );
  if (unsigned > 0)
    warn(
      `${unsigned} of its sets are not judged, since a parent never signs the NS set at a zone cut, or what lies below it`,
    );
}

export async function* verifyFiles(
  files: readonly CaptureFile[],
  plan: VerifyPlan,
): AsyncGenerator<Verified> {
  const { captures, recording, responses } = await gatherEvidence(files, plan);
  // With nothing to judge, the time is not what is wrong.
  if (responses === 0 && !recording.hasLooseRecords) return;
  const start = plan.now?.() ?? latestTimeOf(captures);
  const judging = { plan, recording, limits: limitsFor(recording), start };
  for (const [i, file] of files.entries()) {
    const places = createRecordPlaces();
    yield* verifyResponses(judging, file, places);
    yield* verifyLooseRecords(judging, file.name, captures[i], places);
  }
}

function needsSignature(rrset: Message): boolean {
  return rrset.answer.some(isSignature) || !looseMarkOf(rrset)?.mayBeUnsigned;
}

function holds({ result }: Verified): boolean {
  return 'verdict' in result && 'outcome' in result.verdict;
}

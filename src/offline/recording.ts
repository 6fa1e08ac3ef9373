// Captures, as evidence: what they hold for each question, as of the time of one response in them.
import type { Capture } from '../capture/capture.js';
import { droppedFromCapture, notInCapture } from '../validator/captures.js';
import type { Alternative, Received } from '../validator/evidence.js';
import { type Response, isChainQuestion, readResponse } from '../validator/response.js';
import { type Question, keyOfQuestion, questionKey } from '../wire/message.js';
import { ROOT, nameKey, namesBetween } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { type Placed, inOrderSeen, isBy, placedAt, placesToText } from './in-force.js';
import { type LooseRecords, indexLooseRecords } from './loose-records.js';
import { type ResponseIndex, createResponseIndex } from './response-index.js';
import { type Summary, type Version, responseOf, summaryOf } from './versions.js';

export interface Recording {
  index: ResponseIndex;
  loose: LooseRecords;
  hasLooseRecords: boolean;
}

type Usable = Version & { summary: Summary };

/** Adds the captures' responses to `index`. */
export function recordingOf(
  captures: readonly Capture[],
  index = createResponseIndex(),
): Recording {
  for (const { responses } of captures) for (const bytes of responses) index.add(bytes);
  const records = captures.flatMap((capture) => capture.records);
  return { index, loose: indexLooseRecords(records), hasLooseRecords: records.length > 0 };
}

function isUsable(version: Version): version is Usable {
  const summary = summaryOf(version);
  return summary !== undefined && summary.unusable === undefined;
}

/** The responses that can be validated, in the order of trying. Times count for DS and DNSKEY alone. */
export function placedIn(
  { index }: Recording,
  question: Question,
  time: number | undefined,
): Placed<Usable>[] {
  const usable = index.versions.get(questionKey(question))?.filter(isUsable) ?? [];
  usable.sort((a, b) => Number(b.summary.dnssecOk) - Number(a.summary.dnssecOk));
  if (!isChainQuestion(question)) return placedAt(usable, undefined);
  const withDnssec = usable.filter(({ summary }) => summary.showsDnssec);
  return placedAt(withDnssec.length > 0 ? withDnssec : usable, time);
}

function whyUnavailable({ index }: Recording, question: Question): Received {
  if (isChainQuestion(question) && index.hasGap(nameKey(question.name)))
    return { unavailable: droppedFromCapture(question) };
  const versions = index.versions.get(questionKey(question)) ?? [];
  const unusable = versions.map(summaryOf).find(Boolean)?.unusable;
  return { unavailable: notInCapture(question, unusable && `: the server ${unusable}`) };
}

/** Responses that are made of loose records come last. */
export function receivedIn(recording: Recording, question: Question, time?: number): Received {
  const placed = placedIn(recording, question, time);
  const read = new Map(placed.map(({ seen }) => [seen, responseOf(seen.bytes, seen.summary)]));
  const loose = recording.loose.responsesTo(question).map((message) => readResponse(message));
  const responses = [...read.values(), ...loose];
  if (responses.length === 0) return whyUnavailable(recording, question);
  if (!isChainQuestion(question)) return { responses, isFinal: true };
  const hasGaps = [ROOT, ...namesBetween(ROOT, question.name)].some((name) =>
    recording.index.hasGap(nameKey(name)),
  );
  if (responses.length === 1 && !hasGaps) return { responses, isFinal: true };

  const responseFor = (seen: Usable): Response => read.get(seen) as Response;
  const dataIds = new Map(placed.map(({ seen }) => [seen.summary.data, seen.id]));
  const alternatives: Alternative[] = [
    ...placed.map(({ seen, when, away }) => ({
      response: responseFor(seen),
      when,
      away,
      data: dataIds.get(seen.summary.data) as number,
    })),
    ...loose.map((response, i) => ({ response, when: 'undated' as const, away: 0, data: -1 - i })),
  ];
  // Within one second a DS RRset is taken to come before a denial, whatever the order of the files.
  const rrsetsFirst = placed.toSorted(
    (a, b) => Number(b.seen.summary.hasRrset) - Number(a.seen.summary.hasRrset),
  );
  const earlier = inOrderSeen(rrsetsFirst).map(responseFor);
  return { responses, isFinal: true, history: { alternatives, earlier, hasGaps } };
}

/** Whether the capture may hold a DS RRset for the name with this key, from no later than `time`. */
export function mayHaveDs(
  { index, loose }: Recording,
  key: string,
  time: number | undefined,
): boolean {
  const dsKey = keyOfQuestion(key, Type.DS);
  const wasSeen = ({ isUndated, sightings }: Version): boolean =>
    time === undefined || isUndated || isBy(time, sightings[0]);
  const versions = index.versions.get(dsKey) ?? [];
  return (
    versions.some((version) => wasSeen(version) && summaryOf(version)?.hasRrset) ||
    loose.has(dsKey) ||
    index.hasGap(key)
  );
}

/** The same text for two times only if the name with this key has the same DS and DNSKEY evidence at both. */
export function evidenceToText(
  recording: Recording,
  key: string,
  time: number | undefined,
): string {
  let text = mayHaveDs(recording, key, time) ? 'DS' : '';
  for (const type of [Type.DS, Type.DNSKEY]) {
    const versions = recording.index.versions.get(keyOfQuestion(key, type)) ?? [];
    // One response needs no choice, unless only cached ones count because others were dropped.
    if (versions.length > 1 || recording.index.hasGaps())
      text += `${placesToText(placedAt(versions, time))};`;
  }
  return text;
}

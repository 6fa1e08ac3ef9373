// Reads the JSON of DNSViz's probe and of RIPE Atlas. Both hold whole responses in base64.
import { attempt, located } from '../errors.js';
import { DO_BIT, MAX_MESSAGE_BYTES } from '../wire/message.js';
import { fromBase64 } from '../wire/text/encodings.js';
import { isoTimeFromText } from '../wire/text/numbers.js';
import { isPlausibleTime } from './capture.js';
import { type Sink, badCapture, isResponse, questionOf, serverFromText, skip } from './parser.js';

/** What became of one query. */
interface Reply {
  place: string;
  /** Absent if no reply came. */
  base64: unknown;
  time: number | undefined;
  server: unknown;
  /** Set if the capture states that the query did not ask for signatures. */
  lacksDnssecOk?: boolean;
}

function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function valuesOf(value: unknown): unknown[] {
  return Object.values(fieldsOf(value));
}

function dnsvizTime(text: unknown): number | undefined {
  if (typeof text !== 'string') return undefined;
  const time = attempt(() => isoTimeFromText(text.replace(' UTC', 'Z')));
  return typeof time === 'number' ? time : undefined;
}

/** After time-outs DNSViz repeats a query without the DO bit or without EDNS, and notes each change. */
function hasDroppedDnssecOk(history: unknown): boolean {
  const last = valuesOf(history)
    .map(fieldsOf)
    .findLast(
      ({ action, action_arg: flags }) =>
        action === 'DISABLE_EDNS' ||
        ((action === 'CLEAR_EDNS_FLAG' || action === 'SET_EDNS_FLAG') && Number(flags) & DO_BIT),
    );
  return last !== undefined && last.action !== 'SET_EDNS_FLAG';
}

/** The file has an analysis for each name, and in it the replies to each query by server and client. */
function* dnsvizReplies(documents: readonly unknown[]): Generator<Reply> {
  let count = 0;
  for (const analysis of documents.flatMap(valuesOf).map(fieldsOf)) {
    const time = dnsvizTime(analysis.analysis_end ?? analysis.analysis_start);
    for (const { responses } of valuesOf(analysis.queries).map(fieldsOf))
      for (const [server, byClient] of Object.entries(fieldsOf(responses)))
        for (const { message, history } of valuesOf(byClient).map(fieldsOf)) {
          const lacksDnssecOk = hasDroppedDnssecOk(history);
          yield { place: `response ${++count}`, base64: message, time, server, lacksDnssecOk };
        }
  }
}

/** The API gives a list, a page with a list in it, or a list for each probe. */
const MAX_ATLAS_NESTING = 4;

function atlasResults(value: unknown, depth = 0): Record<string, unknown>[] {
  const fields = fieldsOf(value);
  if (['prb_id', 'result', 'resultset', 'abuf'].some((key) => key in fields)) return [fields];
  if (depth === MAX_ATLAS_NESTING) return [];
  return valuesOf(value).flatMap((inner) => atlasResults(inner, depth + 1));
}

/** A probe that asks its own resolvers has a `resultset`, with an entry for each of them. */
function* atlasReplies(documents: readonly unknown[]): Generator<Reply> {
  for (const [i, result] of atlasResults(documents).entries()) {
    const probe = Number.isInteger(result.prb_id) ? ` (probe ${Number(result.prb_id)})` : '';
    const entries = 'resultset' in result ? valuesOf(result.resultset).map(fieldsOf) : [result];
    for (const entry of entries) {
      const seconds = entry.time ?? result.timestamp;
      yield {
        place: `result ${i + 1}${probe}`,
        base64: fieldsOf(entry.result).abuf ?? entry.abuf,
        time: typeof seconds === 'number' ? seconds * 1000 : undefined,
        server: entry.dst_addr ?? result.dst_addr,
      };
    }
  }
}

function messageOf({ base64, place }: Reply): Uint8Array {
  try {
    if (typeof base64 !== 'string') throw badCapture('the message is not a string of base64');
    const bytes = fromBase64(base64);
    if (bytes.length > MAX_MESSAGE_BYTES) throw badCapture('the message is too long for DNS');
    return bytes;
  } catch (error) {
    throw located(error, 'bad-capture', place);
  }
}

export interface MeasurementFormat {
  /** Matched against the start of the file. */
  pattern: RegExp;
  replies: (documents: readonly unknown[]) => Iterable<Reply>;
  whyEmpty: string;
}

export const MEASUREMENT_FORMATS: readonly MeasurementFormat[] = [
  {
    pattern: /"(?:analysis_start|_meta\._dnsviz\.)"\s*:/,
    replies: dnsvizReplies,
    whyEmpty: 'the DNSViz probe holds no response',
  },
  {
    pattern: /"(?:abuf|prb_id|msm_id)"\s*:/,
    replies: atlasReplies,
    whyEmpty: 'the RIPE Atlas results hold no "abuf": use a DNS measurement with include_abuf',
  },
];

export function readMeasurements(
  documents: readonly unknown[],
  format: MeasurementFormat,
  sink: Sink,
): void {
  let responses = 0;
  let unanswered = 0;
  for (const reply of format.replies(documents)) {
    if (reply.base64 === undefined || reply.base64 === null) {
      unanswered++;
      continue;
    }
    const { place, time, server } = reply;
    const bytes = messageOf(reply);
    if (!isResponse(bytes)) {
      sink.warn(`${place}: skipped, since the message is no response to a query`);
      continue;
    }
    responses++;
    if (reply.lacksDnssecOk) {
      if (isPlausibleTime(time)) sink.time(time);
      const detail = 'its query was repeated without the DO bit, so it can have no signatures';
      skip(sink, 'the response', { place, question: questionOf(bytes), detail });
    } else {
      sink.response(bytes, place, isPlausibleTime(time) ? time : undefined, serverFromText(server));
    }
  }
  if (responses === 0) throw badCapture(format.whyEmpty);
  if (unanswered > 0) sink.warn(`${unanswered} of the queries got no response`);
}

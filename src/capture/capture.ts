// Collects what a parser finds into a capture in memory.
import { NO_BYTES } from '../wire/bytes.js';
import { LATEST_SECOND, isoTime } from '../wire/text/numbers.js';
import { writeRecords } from '../wire/write-message.js';
import { CAPTURE_LIMITS, type Sink, checkLimit, checkLooseRecords } from './parser.js';

/** Recorded DNS responses, not yet validated. A capture never supplies trust anchors. */
export interface Capture {
  /** DNS messages in wire form. */
  responses: Uint8Array[];
  /** Records in wire form that belong to no response, as in an RFC 9102 chain. */
  records: Uint8Array[];
  /** The latest time that the capture states, in ISO 8601. Not every format states one. */
  capturedAt?: string;
  /** Messages about what was skipped or cut short. */
  warnings: string[];
}

const MAX_WARNINGS = 20;

/** Whether a time in milliseconds can be real. A damaged packet file can state any time. */
export function isPlausibleTime(time: number | undefined): time is number {
  return time !== undefined && time >= 0 && time <= LATEST_SECOND * 1000;
}

/** Makes a sink that fills a capture. If `divert` is given, it gets the responses instead. */
export function collector(divert?: (response: Uint8Array) => void): {
  sink: Sink;
  finish: () => Capture;
} {
  const capture: Capture = { responses: [], records: [], warnings: [] };
  let latest = -1;
  let size = 0;
  const sink: Sink = {
    time(time) {
      if (isPlausibleTime(time)) latest = Math.max(latest, time);
    },
    response(bytes, _place, time) {
      if (time !== undefined) sink.time(time);
      if (divert) return divert(bytes);
      size += bytes.length;
      const advice = ' for a replay; verify has no such limit';
      checkLimit(size, CAPTURE_LIMITS.replayBytes, 'the responses are', advice);
      capture.responses.push(bytes.slice());
    },
    record(record) {
      checkLooseRecords(capture.records.push(writeRecords(NO_BYTES, [record])));
    },
    warn(message) {
      if (capture.warnings.length < MAX_WARNINGS) capture.warnings.push(message);
      else capture.warnings[MAX_WARNINGS] = 'further warnings are left out';
    },
  };
  return {
    sink,
    finish: () =>
      latest < 0 ? capture : { ...capture, capturedAt: isoTime(Math.floor(latest / 1000)) },
  };
}

// Captures in JSON, and the project's own format. A test vector can be read as a capture too.
import { type ErrorCode, RealmproofError, located, printable, quote } from '../../errors.js';
import { readQuestion } from '../../wire/read-message.js';
import { fromBase64, toBase64 } from '../../wire/text/encodings.js';
import { LINE_END, decodeText } from '../../wire/text/files.js';
import { isoTime, isoTimeFromText } from '../../wire/text/numbers.js';
import { type Capture, collector } from '../capture.js';
import { MEASUREMENT_FORMATS, readMeasurements } from '../measurements.js';
import { type Parser, type Sink, badCapture, createFillerLimit, wholeFile } from '../parser.js';
import { type TextHead, createCleaner, isPrompt } from '../text/pasted.js';
import { whyJsonIsUnread } from '../unread-formats.js';

const CAPTURE_FORMAT = 'realmproof-capture/1';
export const VECTOR_FORMAT = 'realmproof-vector/1';

/** Matches a string, another scalar, or else one character. */
const TOKEN =
  /("[ !#-[\]-\uffff]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[ !#-[\]-\uffff]*){0,65535}")|(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)|[^ \t\r\n]/g;

/** Finds the first token that RFC 8259 does not allow. `JSON.parse` has no field for its place. */
function syntaxErrorOffset(text: string): number {
  const value = ['string', 'scalar', '{', '['];
  const closers: string[] = [];
  let allowed = value;
  for (const { 0: token, 1: string, 2: scalar, index } of text.matchAll(TOKEN)) {
    const kind = string ? 'string' : scalar ? 'scalar' : token;
    if (!allowed.includes(kind)) return index;
    if (kind === '{' || kind === '[') closers.push(kind === '{' ? '}' : ']');
    if (kind === '}' || kind === ']') closers.pop();
    const closer = closers.at(-1);
    const isKey = kind === 'string' && !allowed.includes('scalar');
    if (isKey) allowed = [':'];
    else if (kind === '{') allowed = ['string', '}'];
    else if (kind === '[') allowed = [...value, ']'];
    else if (kind === ',' && closer === '}') allowed = ['string'];
    else if (kind === ',' || kind === ':') allowed = value;
    else allowed = closer ? [',', closer] : [];
  }
  return text.length;
}

function parseJson(text: string, code: ErrorCode, linesBefore = 0): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const line = linesBefore + text.slice(0, syntaxErrorOffset(text)).split(LINE_END).length;
    const detail = printable((error as Error).message);
    throw new RealmproofError(code, `line ${line}: the JSON is broken: ${detail}`);
  }
}

/** Reads one JSON value, or several that each start at the left edge, as JSON Lines and jq give. */
function parseJsonDocuments(text: string): unknown[] {
  let linesBefore = 0;
  return text.split(/(?=[{[])(?<=[}\]][ \t]*\n+)/).map((part) => {
    const document = parseJson(part, 'bad-capture', linesBefore);
    linesBefore += part.split('\n').length - 1;
    return document;
  });
}

export function parseJsonObject(
  content: string | Uint8Array,
  code: ErrorCode,
): Record<string, unknown> {
  const value = parseJson(decodeText(content), code);
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new RealmproofError(code, 'the JSON is not an object');
  return value as Record<string, unknown>;
}

function field<T>(name: string, value: unknown, read: (text: string) => T): T {
  try {
    if (typeof value !== 'string') throw badCapture('it is not a string');
    return read(value);
  } catch (error) {
    throw located(error, 'bad-capture', name);
  }
}

/** Anchors in the file are never read here: a capture must not vouch for itself. */
function readJsonCapture(json: Record<string, unknown>, sink: Sink): void {
  const { format, responses } = json;
  if (format !== CAPTURE_FORMAT && format !== VECTOR_FORMAT) {
    const found = typeof format === 'string' ? quote(format) : 'missing';
    throw badCapture(
      `"format" is ${found}, and this version reads ${CAPTURE_FORMAT} and ${VECTOR_FORMAT}`,
    );
  }
  if (!Array.isArray(responses)) throw badCapture('"responses" is not an array');
  const timeField = format === VECTOR_FORMAT && json.at !== undefined ? 'at' : 'capturedAt';
  const stated = json[timeField];
  const time = stated === undefined ? undefined : field(`"${timeField}"`, stated, isoTimeFromText);
  if (time !== undefined) sink.time(time);
  responses.forEach((response: unknown, i) => {
    const place = `response ${i + 1}`;
    const { bytes } = field(place, response, (text) => readQuestion(fromBase64(text)));
    (sink.saved ?? sink.response)(bytes, place, time);
  });
}

export function jsonToCapture(json: Record<string, unknown>): Capture {
  const { sink, finish } = collector();
  readJsonCapture(json, sink);
  return finish();
}

export function writeJsonCapture(responses: readonly Uint8Array[], seconds: number): string {
  const capturedAt = isoTime(seconds);
  const capture = { format: CAPTURE_FORMAT, capturedAt, responses: responses.map(toBase64) };
  return `${JSON.stringify(capture, null, 1)}\n`;
}

const OPENING = /^\{|^\[\s*["{\]]/;

function isOutput(line: string): boolean {
  return /^\s*(?:["{]|\[\s*["{])/.test(line) || !isPrompt(line);
}

/** Blanks prompts and prose rather than removing them, so that errors name the right line. */
function withoutPastedText(text: string, fenced: boolean): string {
  const clean = createCleaner(fenced);
  const filler = createFillerLimit();
  const kept: string[] = [];
  for (const [, pasted] of text.matchAll(/([^\r\n]*)(?:\r{0,2}\n|\r|$)/g)) {
    // A whole file may be one line, so the length of a line with data does not count.
    filler.count(pasted.includes('"') ? '' : pasted);
    const line = clean(pasted);
    kept.push(isOutput(line) ? line : '');
    if (line.includes('"')) filler.allow(2 * line.length);
  }
  return kept.join('\n').trimEnd();
}

/** Returns nothing if the text is not JSON. */
export function jsonParser({ lines, fenced }: TextHead, sink: Sink): Parser | undefined {
  const head = lines.filter(isOutput).join('\n').trimStart();
  if (!OPENING.test(head)) return undefined;
  const format = MEASUREMENT_FORMATS.find(({ pattern }) => pattern.test(head));
  if (format)
    return wholeFile((bytes) =>
      readMeasurements(
        parseJsonDocuments(withoutPastedText(decodeText(bytes), fenced)),
        format,
        sink,
      ),
    );
  const detail = whyJsonIsUnread(head);
  if (detail) throw badCapture(detail);
  return wholeFile((bytes) =>
    readJsonCapture(
      parseJsonObject(withoutPastedText(decodeText(bytes), fenced), 'bad-capture'),
      sink,
    ),
  );
}

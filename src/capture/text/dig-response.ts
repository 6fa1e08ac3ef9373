// Builds one response from the comment lines that dig, kdig, drill and delv print about it.
import { attempt, badText, quote } from '../../errors.js';
import { concat, uintBytes } from '../../wire/bytes.js';
import { EXTENDED_ERROR, Flag, type MessageContent, Rcode } from '../../wire/message.js';
import { fromHex } from '../../wire/text/encodings.js';
import { nameFromText, toAsciiName } from '../../wire/text/names.js';
import { isoTimeFromText } from '../../wire/text/numbers.js';
import { classFromText } from '../../wire/text/zone-text.js';
import { CLASS_IN, typeFromText } from '../../wire/types.js';
import { DNSSEC_EDNS } from '../../wire/write-message.js';
import { serverFromText } from '../parser.js';

export interface PartialResponse {
  line: number;
  message: MessageContent;
  /** The current section in lower case. Only question, answer and authority are read. */
  section?: string;
  /** For each section, how many of the records that the header counts are still to come. */
  remaining: Record<string, number>;
  /** Whether the tool's closing lines have been seen. */
  closed?: boolean;
  /** How many additional records are still to come, with the OPT record among them. */
  additional?: number;
  /** Whether it has a record that is damaged, or of a type that cannot be read from text. */
  isSkipped?: boolean;
  /** Whether a section has had a title. */
  titled?: boolean;
  /** Whether delv +mtrace printed it, with a semicolon before each record. */
  traced?: boolean;
  time?: number;
  server?: string;
}

export function newPartialResponse(line: number, header: string): PartialResponse {
  const id = Number(/\bid: *(\d+)/.exec(header)?.[1] ?? 0) & 0xffff;
  const sections = { questions: [], answer: [], authority: [], additional: [] };
  const message = { id, flags: Flag.QR, rcode: rcodeInHeader(header), ...sections };
  return { line, message, remaining: {} };
}

export function isMidSection({ section, remaining }: PartialResponse): boolean {
  return section !== undefined && remaining[section] > 0;
}

/** Whether records that the header counts were cut, lost or turned off. */
export function lacksRecords({ remaining }: PartialResponse): boolean {
  return Object.values(remaining).some((count) => count > 0);
}

/** Where the next record belongs. kdig +nocomments has counts, and no titles. */
export function sectionOf(response: PartialResponse): string | undefined {
  if (response.titled || response.closed) return response.section;
  return ['answer', 'authority'].find((section) => response.remaining[section] > 0);
}

/** Counts a record off. After the last one of a section, a record line is no part of the response. */
export function countRecord(response: PartialResponse, section: string): void {
  if (section === 'additional' && response.additional !== undefined) {
    if (--response.additional <= (response.message.edns ? 1 : 0)) response.section = undefined;
  } else if (section in response.remaining && --response.remaining[section] === 0) {
    response.section = undefined;
  }
}

/** Whether this title starts another response, whose header was left out. */
export function isRepeatedTitle({ message, remaining }: PartialResponse, comment: string): boolean {
  if (comment === ';; QUESTION SECTION:') return message.questions.length > 0;
  return comment === ';; ANSWER SECTION:' && message.answer.length > 0 && !(remaining.answer > 0);
}

export function readComment(response: PartialResponse, comment: string): void {
  const { message } = response;
  const flags = /^;; flags:([a-z ]*);/i.exec(comment);
  const section = /^;; (\w+) (?:PSEUDO)?SECTION:/.exec(comment)?.[1].toLowerCase();
  if (flags) {
    message.flags = flagsIn(flags[1]);
    response.traced = comment.includes('QUESTION:');
    for (const [, name, count] of comment.matchAll(/\b(ANSWER|AUTHORITY): (\d+)/g))
      response.remaining[name.toLowerCase()] = Number(count);
    response.additional = Number(/\bADDITIONAL: (\d+)/.exec(comment)?.[1] ?? Infinity);
  } else if (/^;+ ?(EDNS: version|Version:)/.test(comment)) {
    message.edns = { ...DNSSEC_EDNS, dnssecOk: /flags:[a-z ]*\bdo\b/.test(comment) };
  } else if (/^;+ ?(?:EDE|OPT=15):/.test(comment)) {
    const data = extendedErrorIn(comment);
    const edns = message.edns ?? DNSSEC_EDNS;
    if (data && edns.options.length < MAX_EXTENDED_ERRORS)
      message.edns = { ...edns, options: [...edns.options, { code: EXTENDED_ERROR, data }] };
  } else if (/^;; (Query time|SERVER|WHEN|MSG SIZE|Received|Time|From)\b|^; <<>>/.test(comment)) {
    response.closed = true;
    response.section = undefined;
  } else if (section) {
    response.section = section;
    response.titled = true;
  } else if (
    response.section === 'question' ||
    (!response.titled && /^;;\S*\.\s+IN\s+\S+$/.test(comment))
  ) {
    message.questions.push(questionIn(comment));
    response.section = undefined;
  }
}

/** These keep the options far below the size of a message. */
const MAX_EXTENDED_ERRORS = 8;
const MAX_EXTRA_TEXT = 512;

/**
 * The data of an EDE option (RFC 8914 section 2). dig puts the server's words in parentheses, kdig
 * in quotes, and drill in parentheses after their hex. An old dig prints only hex, as drill does
 * for a code that it does not know.
 */
function extendedErrorIn(comment: string): Uint8Array | undefined {
  const hex = /^;+ ?(?:OPT=15|EDE):((?: [\da-f]{2}\b){2,512})/i.exec(comment)?.[1];
  if (hex) return fromHex(hex.replaceAll(' ', ''));
  const [, code, rest = ''] = /EDE: (\d{1,5})\b(?: \([^)]*\))?(?:: (.*))?/.exec(comment) ?? [];
  if (code === undefined || Number(code) > 0xffff) return undefined;
  const words = /^(?:[\da-f]{2} )* ?[('](.*)[)']$/i.exec(rest)?.[1] ?? rest;
  const extraText = new TextEncoder().encode(words).subarray(0, MAX_EXTRA_TEXT);
  return concat([uintBytes(2, Number(code)), extraText]);
}

/** The address in the closing lines of dig, kdig and drill, or in the line before a response of delv. */
export function serverIn(comment: string): string | undefined {
  const address = /^;; (?:SERVER:|From|Received \d+ bytes from|received packet from) ([^\s#@(]+)/;
  return serverFromText(address.exec(comment)?.[1]);
}

function rcodeInHeader(line: string): number {
  const word = /\b(?:status|rcode): *([\w-]+)/.exec(line)?.[1];
  if (!word) throw badText('the header has no status');
  // Any other word is a failure of some kind, and none of them can be validated.
  return Object.hasOwn(Rcode, word) ? Rcode[word as keyof typeof Rcode] : Rcode.SERVFAIL;
}

function flagsIn(words: string): number {
  const present = words.toUpperCase().split(' ');
  return Object.entries(Flag).reduce(
    (flags, [word, bit]) => (present.includes(word) ? flags | bit : flags),
    0,
  );
}

/** Reads a line like `;example.com. IN TXT`. kdig and drill put a space after the semicolons. */
function questionIn(line: string): MessageContent['questions'][number] {
  const words = line.replace(/^;+/, '').trim().split(/\s+/);
  if (words.length < 2 || words.length > 3) throw badText(`${quote(line)} is not a question`);
  return {
    name: nameFromText(toAsciiName(words[0])),
    type: typeFromText(words[words.length - 1]),
    class: (words.length === 3 ? classFromText(words[1]) : undefined) ?? CLASS_IN,
  };
}

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** Abbreviations with more than one meaning, such as CST and IST, are left out. */
// prettier-ignore
const ZONE_OFFSETS = new Map(Object.entries({
  UTC: '+00', GMT: '+00', WET: '+00', WEST: '+01', BST: '+01', CET: '+01', CEST: '+02', EET: '+02',
  EEST: '+03', MSK: '+03', JST: '+09', KST: '+09', AEST: '+10', AEDT: '+11', NZST: '+12', NZDT: '+13',
  EDT: '-04', EST: '-05', MDT: '-06', MST: '-07', PDT: '-07', PST: '-08',
}));

const DIG_TIME = /^;; WHEN: \w+ (\w{3}) +(\d+) ([\d:]{8}) (\S+) (\d{4})/;
const KDIG_TIME = /^;; Time ([\d-]{10}) ([\d:]{8}) (\S+)/;

/** Returns nothing where the time zone is not certain. drill never states it. */
export function timeIn(line: string): number | undefined {
  const dig = DIG_TIME.exec(line);
  const twoDigits = (number: number | string): string => String(number).padStart(2, '0');
  const kdig = KDIG_TIME.exec(line);
  const date = dig
    ? `${dig[5]}-${twoDigits(MONTHS.indexOf(dig[1]) + 1)}-${twoDigits(dig[2])}`
    : kdig?.[1];
  const [clock, zone] = dig?.slice(3) ?? kdig?.slice(2) ?? ['', ''];
  if (!date) return undefined;
  const time = attempt(() =>
    isoTimeFromText(`${date}T${clock}${(ZONE_OFFSETS.get(zone) ?? zone).padEnd(5, '0')}`),
  );
  return typeof time === 'number' ? time : undefined;
}

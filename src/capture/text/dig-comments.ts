// What dig, kdig and drill say about a response in their comment lines.
import { attempt, badText, quote } from '../../errors.js';
import { Flag, type MessageContent, Rcode } from '../../wire/message.js';
import { nameFromText, toAsciiName } from '../../wire/text/names.js';
import { isoTimeFromText } from '../../wire/text/numbers.js';
import { classFromText } from '../../wire/text/zone-text.js';
import { CLASS_IN, typeFromText } from '../../wire/types.js';

export function rcodeInHeader(line: string): number {
  const word = /\b(?:status|rcode): *([\w-]+)/.exec(line)?.[1];
  if (!word) throw badText('the header has no status');
  // Any other word is a failure of some kind, and none of them can be validated.
  return Object.hasOwn(Rcode, word) ? Rcode[word as keyof typeof Rcode] : Rcode.SERVFAIL;
}

export function flagsIn(words: string): number {
  const present = words.toUpperCase().split(' ');
  return Object.entries(Flag).reduce(
    (flags, [word, bit]) => (present.includes(word) ? flags | bit : flags),
    0,
  );
}

/** `;example.com. IN TXT`. kdig and drill put a space after their semicolons. */
export function questionIn(line: string): MessageContent['questions'][number] {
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
  const [date, clock, zone = ''] = dig
    ? [`${dig[5]}-${twoDigits(MONTHS.indexOf(dig[1]) + 1)}-${twoDigits(dig[2])}`, dig[3], dig[4]]
    : (KDIG_TIME.exec(line)?.slice(1) ?? []);
  if (!date) return undefined;
  const time = attempt(() =>
    isoTimeFromText(`${date}T${clock}${(ZONE_OFFSETS.get(zone) ?? zone).padEnd(5, '0')}`),
  );
  return typeof time === 'number' ? time : undefined;
}

// A response in the output of dig and its like, while it is being read.
import { Flag, type MessageContent } from '../../wire/message.js';
import { DNSSEC_EDNS } from '../../wire/write-message.js';
import { flagsIn, questionIn, rcodeInHeader } from './dig-comments.js';

export interface Draft {
  line: number;
  message: MessageContent;
  /** In lower case: question, answer, authority, or one that is of no use. */
  section: string | undefined;
  /** How many of the records that the header promises are still to come. */
  due: Record<string, number>;
  /** Whether the tool's closing lines have been seen. */
  closed: boolean;
  unreadable: boolean;
  /** Whether a section has had a title. */
  titled: boolean;
  /** delv +mtrace puts a semicolon before each record. */
  traced: boolean;
  time: number | undefined;
}

export function newDraft(line: number, header: string): Draft {
  const id = Number(/\bid: *(\d+)/.exec(header)?.[1] ?? 0) & 0xffff;
  const message = {
    id,
    flags: Flag.QR,
    rcode: rcodeInHeader(header),
    questions: [],
    answer: [],
    authority: [],
    additional: [],
  };
  return {
    line,
    message,
    section: undefined,
    due: {},
    closed: false,
    unreadable: false,
    titled: false,
    traced: false,
    time: undefined,
  };
}

export function isMidSection({ section, due }: Draft): boolean {
  return section !== undefined && due[section] > 0;
}

/** Whether records that the header counts were cut, lost or turned off. */
export function isShort({ due }: Draft): boolean {
  return Object.values(due).some((count) => count > 0);
}

/** Where the next record belongs. kdig +nocomments has counts, and no titles. */
export function sectionOf(draft: Draft): string | undefined {
  if (draft.titled || draft.closed) return draft.section;
  return ['answer', 'authority'].find((section) => draft.due[section] > 0);
}

export function readComment(draft: Draft, comment: string): void {
  const { message } = draft;
  const flags = /^;; flags:([a-z ]*);/i.exec(comment);
  const section = /^;; (\w+) (?:PSEUDO)?SECTION:/.exec(comment)?.[1].toLowerCase();
  if (flags) {
    message.flags = flagsIn(flags[1]);
    draft.traced = comment.includes('QUESTION:');
    for (const [, name, count] of comment.matchAll(/\b(ANSWER|AUTHORITY): (\d+)/g))
      draft.due[name.toLowerCase()] = Number(count);
  } else if (/^;+ ?(EDNS: version|Version:)/.test(comment)) {
    message.edns = { ...DNSSEC_EDNS, dnssecOk: /flags:[a-z ]*\bdo\b/.test(comment) };
  } else if (/^;; (Query time|SERVER|WHEN|MSG SIZE|Received|Time|From)\b|^; <<>>/.test(comment)) {
    draft.closed = true;
    draft.section = undefined;
  } else if (section) {
    draft.section = section;
    draft.titled = true;
  } else if (
    draft.section === 'question' ||
    (!draft.titled && /^;;\S*\.\s+IN\s+\S+$/.test(comment))
  ) {
    message.questions.push(questionIn(comment));
    draft.section = undefined;
  }
}

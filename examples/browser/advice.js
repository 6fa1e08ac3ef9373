// What went wrong, and what someone in a browser can do about it. The library knows the cause and
// who can mend it. This file adds only what is about the page's own form.
import { describeReason } from 'realmproof';

const CORS =
  'Check the address and your connection. The server must also allow requests from this page (CORS): a browser hides the answers of one that does not.';
const ANCHORS = 'Check that the anchors under “Trust” are the right ones for this data.';

/** A chain starts with its anchor, so the link after that is the one that the anchor must match. */
const brokeAtAnchor = (chain) => chain.at(-1)?.depth === 1 && chain.at(-1).type === 'DNSKEY';

function adviceOnForm({ reason, chain = [] }, { task, source, time }) {
  const offline = task === 'verify';
  const demo = !offline && source === 'demo';
  switch (reason.code) {
    case 'server-failure':
    case 'timeout':
      return offline || demo ? '' : CORS;
    case 'capture-incomplete':
      return demo
        ? 'The demo holds only a few answers. For others, ask a DNS over HTTPS server.'
        : 'Run these commands, add their output to the text box above, and verify again.';
    case 'signature-expired':
    case 'signature-not-yet-valid':
      return offline && time === 'now'
        ? "For a capture from another day, check signatures as of the capture's own time."
        : '';
    case 'no-anchor':
      return demo ? '' : ANCHORS;
    case 'key-missing':
      return !demo && brokeAtAnchor(chain) ? ANCHORS : '';
    default:
      return '';
  }
}

/** The reason without its advice, which the page shows apart. */
export function causeOf(reason) {
  return describeReason({ ...reason, hints: undefined, unprovenDs: undefined }, 'browser').summary;
}

const detail = (message) => `In detail: ${message.replace(/\.$/, '')}.`;
const sentence = (words) => `${words[0].toUpperCase()}${words.slice(1)}.`;

export function explain(verdict, fields) {
  const { reason } = verdict;
  if (!reason) return {};
  // The device's clock plays no part when the time comes from the form or from a capture.
  const hints = reason.hints?.filter(({ code }) => code !== 'check-clock' || fields.time === 'now');
  const { advice } = describeReason({ ...reason, hints }, 'browser');
  return {
    reason: detail(causeOf(reason)),
    advice: [adviceOnForm(verdict, fields), ...advice.map(sentence)].join(' ').trim(),
    unprovenDs: reason.unprovenDs,
  };
}

export const CAPTURE_ADVICE =
  'Paste the whole output of dig +dnssec, or drop a capture such as a pcap file. Packets must come from port 53: this page reads no other port.';

const ERRORS = {
  'bad-name': ['That name cannot be looked up', 'Type a name such as www.example.com.'],
  'bad-type': [
    'That type cannot be looked up',
    'Give a type such as A, MX or TXT, or one like TYPE123.',
  ],
  'bad-anchors': [
    'Those trust anchors cannot be read',
    'Paste DS or DNSKEY records, or trust the IANA root.',
  ],
  'bad-text': [
    'That time cannot be read',
    'Give a date and time in UTC, such as 2026-12-20 08:30.',
  ],
  'bad-capture': ['That cannot be read as a capture', CAPTURE_ADVICE],
};

const NO_TIME = [
  'The capture does not state its time',
  'So check signatures as of now, or of a time that you give.',
];

export function errorReport({ code, message, warnings }, { task, time }) {
  // The only option of the verifier that a capture can fail to meet is the use of its own time.
  const lacksTime = code === 'bad-option' && task === 'verify' && time === 'capture';
  const [outcome, advice] = lacksTime ? NO_TIME : (ERRORS[code] ?? ['That could not be checked']);
  return { outcome, reason: detail(message), advice, notes: warnings };
}

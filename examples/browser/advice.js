// What went wrong, and what someone in a browser can do about it.

const COMMANDS = '; add the output of: ';

/** The library also speaks to programmers and to the command line, whose means are not here. */
const REWORDINGS = [
  [/ without allowSha1 \(--allow-sha1\)/g, ''],
  [/: upgrade realmproof, or give --anchors a new/g, ': reload the page, or paste a new'],
  [/; name another port with --port/g, ', and this page reads no other port'],
  [/; capture with -s 0/g, ', so a capture of whole packets is needed'],
  [/, or pass the zone's name \(--origin\)/g, ''],
  [/its time: give one/g, 'its time, so check signatures as of now'],
  [/; add the output of: .*/s, ''],
];

export const inPageTerms = (message) =>
  REWORDINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message);

/** The library has quoted these for a shell, and an escaped name holds no bare space. */
export const commandsIn = (reason) =>
  reason?.missing ? (reason.message.split(COMMANDS)[1]?.split(/; (?=dig )/) ?? []) : [];

const CORS =
  'Check the address and your connection. The server must also allow requests from this page (CORS): a browser hides the answers of one that does not. If so, try another server.';

function adviceOn({ code }, { task, source, time }) {
  const offline = task === 'verify';
  const demo = !offline && source === 'demo';
  switch (code) {
    case 'server-failure':
    case 'timeout':
      return offline || demo ? '' : CORS;
    case 'capture-incomplete':
      return demo
        ? 'The demo holds only a few answers. For others, ask a DNS over HTTPS server.'
        : 'The capture lacks responses. Run these commands, add their output to the text box above, and verify again.';
    case 'signature-expired':
    case 'signature-not-yet-valid':
      if (!offline)
        return "Check this device's clock. If it is right, the zone or the server is at fault.";
      return time === 'now'
        ? "For a capture from another day, check signatures as of the capture's own time."
        : '';
    case 'no-anchor':
    case 'key-missing':
      return demo ? '' : 'Check that the anchors under “Trust” are the right ones for this data.';
    case 'crypto-unavailable':
      return 'Reload the page, or try a newer browser.';
    case 'unsigned-delegation':
      return 'Nothing proves what an unsigned zone says, so it could have been changed on the way.';
    default:
      return '';
  }
}

const detail = (message) => `In detail: ${message.replace(/\.$/, '')}.`;

export function explain(reason, fields) {
  return reason ? { reason: detail(reason.message), advice: adviceOn(reason, fields) } : {};
}

const FAILURES = {
  'bad-name': ['That name cannot be looked up', 'Type a name such as www.example.com.'],
  'bad-type': [
    'That type cannot be looked up',
    'Give a type such as A, MX or TXT, or one like TYPE123.',
  ],
  'bad-anchors': [
    'Those trust anchors cannot be read',
    'Paste DS or DNSKEY records, or trust the IANA root.',
  ],
  'bad-capture': [
    'That cannot be read as a capture',
    'Paste the whole output of dig +dnssec, or drop a capture such as a pcap file.',
  ],
};

export function failureReport({ code, message, warnings }) {
  const [outcome, advice] = FAILURES[code] ?? ['That could not be checked'];
  return { outcome, reason: detail(message), advice, notes: warnings };
}

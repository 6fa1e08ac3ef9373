// What went wrong, and what someone in a browser can do about it.
import { describeReason } from 'realmproof';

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

export const summaryOf = (reason) => describeReason(reason, 'browser').summary;

const detail = (message) => `In detail: ${message.replace(/\.$/, '')}.`;

export function explain(reason, fields) {
  return reason ? { reason: detail(summaryOf(reason)), advice: adviceOn(reason, fields) } : {};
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
  'bad-capture': ['That cannot be read as a capture', CAPTURE_ADVICE],
};

const NO_TIME = ['The capture does not state its time', 'So check signatures as of now.'];

export function errorReport({ code, message, warnings }, { task, time }) {
  // The only option of the verifier that a capture can fail to meet is the use of its own time.
  const lacksTime = code === 'bad-option' && task === 'verify' && time === 'capture';
  const [outcome, advice] = lacksTime ? NO_TIME : (ERRORS[code] ?? ['That could not be checked']);
  return { outcome, reason: detail(message), advice, notes: warnings };
}

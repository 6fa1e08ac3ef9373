// Verdicts as plain sentences.

const bare = (name) => (name === '.' ? 'the root' : name.replace(/\.$/, ''));

export const count = (number, noun) =>
  `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;

/** A verdict is about the end of an alias chain: an alias exists even where its target does not. */
function subject(name, { type, chain = [] }) {
  const isAlias = chain.some(
    (link) => /^[CD]NAME$/.test(link.type) && link.type !== type && link.status === 'secure',
  );
  return isAlias ? `${name} is an alias for a name that` : name;
}

/** Insecure does not always mean unsigned, and Bogus does not always mean forged. */
function doubt(name, verdict) {
  const { status } = verdict;
  const { code } = verdict.reason;
  const end = subject(name, verdict);
  if (verdict.reason.dsFault) return `${name} fails because of the DS at a parent zone`;
  if (code === 'unsigned-delegation') return `${end} is not signed`;
  if (code === 'opt-out') return `${end} lies in a range that its zone leaves unproven`;
  if (status === 'insecure') return `${end} is signed in a way that this page does not check`;
  if (code === 'signature-expired') return `${name} rests on a signature that has expired`;
  if (code === 'signature-not-yet-valid')
    return `${name} rests on a signature that is not valid yet`;
  if (status === 'bogus') return `The answer for ${name} is forged or broken`;
  if (code === 'capture-incomplete') return `The capture holds too little to check ${name}`;
  if (code === 'server-failure' || code === 'timeout')
    return `The server gave no usable answer for ${name}`;
  return `${name} could not be checked`;
}

export function realmSentence(result) {
  const name = bare(result.name);
  if (result.outcome === 'untrusted') return doubt(name, result);
  const claim = {
    found: `is in the realm ${result.realms.join(' or ')}`,
    'no-kerberos': 'does not use Kerberos',
    'not-published': 'publishes no usable realm',
  }[result.outcome];
  return `${name} ${claim}, and that is proven`;
}

export function answerSentence(verdict) {
  if (!verdict.name) return 'A response has no readable question';
  const { type, status, result, records } = verdict;
  const name = bare(verdict.name);
  if (status !== 'secure') {
    // A row of a capture has no records, and needs its type to stand apart from its neighbours.
    return doubt(records ? name : `${name} (${type})`, verdict);
  }
  const claim = {
    answer: `has ${records ? count(records.length, `${type} record`) : `${type} data`}`,
    nodata: `has no ${type} record`,
    nxdomain: 'does not exist',
  }[result];
  return `${subject(name, verdict)} ${claim}, and that is proven`;
}

const DS_FAULTS = {
  'no-dnskey': 'is left behind on a zone with no keys',
  'key-gone': 'is for a key that is gone',
  'wrong-algorithm': 'has the wrong algorithm',
  'wrong-digest': 'has the wrong digest',
  'wrong-key-tag': 'has the wrong key tag',
};

const CAUSES = {
  'signature-expired': 'A signature has expired',
  'signature-not-yet-valid': 'A signature is not valid yet',
  'signature-invalid': 'A signature does not verify',
  'signature-missing': 'A signature is missing',
  'key-missing': 'A key is missing',
  'proof-missing': 'A denial or a wildcard is not proven',
  'unsigned-delegation': 'Nothing is signed',
  'no-anchor': 'No trust anchor applies',
  'server-failure': 'The server failed',
  truncated: 'A truncated reply has no retry',
  'malformed-response': 'A response is damaged',
};

const OTHER_CAUSES = {
  bogus: 'The data is forged or broken',
  indeterminate: 'The data cannot be checked',
  insecure: 'The data is unprotected',
};

/** The heading for the responses that share this one's cause. */
export function causeTitle({ status, reason, zone }) {
  if (!reason) return 'Proven';
  if (reason.dsFault) return `The DS for ${bare(zone)} ${DS_FAULTS[reason.dsFault]}`;
  if (reason.code === 'capture-incomplete') return 'The capture holds too little';
  return `${CAUSES[reason.code] ?? OTHER_CAUSES[status]}${zone ? ` in ${bare(zone)}` : ''}`;
}

const TALLIES = [
  ['bogus', 'failed the check, and must not be trusted'],
  ['indeterminate', 'could not be checked'],
  ['insecure', 'had no signature that this page could check'],
  ['secure', 'passed'],
];

export function tallySentences(tally, total) {
  if (tally.secure === total)
    return {
      outcome:
        total === 1 ? 'The response is proven' : `All ${count(total, 'response')} are proven`,
    };
  const [[worst, words], ...rest] = TALLIES.filter(([status]) => tally[status] > 0);
  return {
    outcome: `${tally[worst].toLocaleString('en')} of ${count(total, 'response')} ${words}`,
    reason: rest.map(([status, verb]) => `${count(tally[status], 'response')} ${verb}.`).join(' '),
  };
}

// Streams captures through the validator. It counts every verdict, and keeps a few for each cause.
import { verifyCaptures } from 'realmproof';

const MAX_ROWS = 100;
const MAX_ROWS_OF_A_CAUSE = 10;
const MAX_CAUSES_OF_A_STATUS = 20;
const MAX_AWAITED_RETRIES = 1000;
const MAX_WARNINGS = 10;
const PROGRESS_MS = 200;

/** Not every browser can iterate over a stream. */
async function* chunksOf(file) {
  const reader = file.stream().getReader();
  for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
}

/** All that a capture lacks is mended in one go, so it is one cause whatever the zone. */
function causeKey({ reason, zone }) {
  if (!reason) return '';
  if (reason.code === 'capture-incomplete') return reason.code;
  return [reason.code, reason.dsFault, zone].join(' ');
}

/** The verdict on a referral has the child zone's name, and not the name that was asked for. */
function isRetryOf(truncated, { name, type, referral }) {
  if (referral) return `.${truncated.name}`.endsWith(`.${name}`);
  return truncated.name === name && truncated.type === type;
}

function createSummary() {
  const tally = { bogus: 0, indeterminate: 0, insecure: 0, secure: 0 };
  // Kept apart and worst first, so that a forgery at the end of a long capture is still listed.
  const causes = new Map(Object.keys(tally).map((status) => [status, new Map()]));
  let validUntil;

  function add(verdict) {
    const { status } = verdict;
    tally[status]++;
    if (verdict.validUntil && !(validUntil < verdict.validUntil)) validUntil = verdict.validUntil;
    const groups = causes.get(status);
    const key = causeKey(verdict);
    if (!groups.has(key) && groups.size === MAX_CAUSES_OF_A_STATUS) return;
    const group = groups.get(key) ?? { status, size: 0, rows: [] };
    groups.set(key, group);
    group.size++;
    if (group.rows.length < MAX_ROWS) group.rows.push(verdict);
  }

  function finish() {
    const groups = [...causes.values()].flatMap((ofStatus) =>
      [...ofStatus.values()].sort((a, b) => b.size - a.size),
    );
    let room = MAX_ROWS;
    for (const group of groups) {
      const most = group.status === 'secure' ? room : Math.min(room, MAX_ROWS_OF_A_CAUSE);
      group.rows = group.rows.slice(0, Math.max(1, most));
      room -= group.rows.length;
    }
    const total = Object.values(tally).reduce((sum, number) => sum + number);
    return { total, tally, groups, validUntil };
  }

  return { add, finish };
}

async function summarize({ files, at, ...trust }, warnings) {
  const summary = createSummary();
  const onWarning = (message) => warnings.length < MAX_WARNINGS && warnings.push(message);
  const now = at === undefined ? undefined : () => at;
  const options = { ...trust, now, explain: true, withRecords: true, onWarning };
  const captures = files.map((file) => ({ name: file.name, open: () => chunksOf(file) }));
  // A client asks again after a truncated reply. So that is a failure only if no response follows.
  let truncated = [];
  let retried = 0;
  let total = 0;
  let toldAt = performance.now();
  for await (const verdict of verifyCaptures(captures, options)) {
    total++;
    if (verdict.reason?.code !== 'truncated') {
      const left = truncated.filter((earlier) => !isRetryOf(earlier, verdict));
      retried += truncated.length - left.length;
      truncated = left;
      summary.add(verdict);
    } else if (truncated.push(verdict) > MAX_AWAITED_RETRIES) {
      summary.add(truncated.shift());
    }
    if (performance.now() - toldAt < PROGRESS_MS) continue;
    toldAt = performance.now();
    postMessage({ total });
  }
  truncated.forEach(summary.add);
  return { ...summary.finish(), retried, warnings };
}

addEventListener('message', ({ data }) => {
  // A warning often explains an error, so both outcomes carry them.
  const warnings = [];
  summarize(data, warnings).then(
    (summary) => postMessage({ summary }),
    // A cloned error would lose its code.
    ({ code, message }) => postMessage({ error: { code, message, warnings } }),
  );
});

// Streams captures through the validator. It counts every verdict, and keeps only a few.
import { verifyCaptures } from 'realmproof';

const MAX_ROWS = 100;
const MAX_WARNINGS = 10;
const PROGRESS_MS = 200;

/** Not every browser can iterate over a stream. */
async function* chunksOf(file) {
  const reader = file.stream().getReader();
  for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
}

async function summarize({ files, ...options }, warnings) {
  const tally = { bogus: 0, indeterminate: 0, insecure: 0, secure: 0 };
  // Kept apart and worst first, so that a forgery at the end of a long capture is still listed.
  const rows = { bogus: [], indeterminate: [], insecure: [], secure: [] };
  const onWarning = (message) => warnings.length < MAX_WARNINGS && warnings.push(message);
  const captures = files.map((file) => ({ name: file.name, open: () => chunksOf(file) }));
  let total = 0;
  let toldAt = performance.now();
  for await (const verdict of verifyCaptures(captures, { ...options, explain: true, onWarning })) {
    total++;
    if (++tally[verdict.status] <= MAX_ROWS) rows[verdict.status].push(verdict);
    if (performance.now() - toldAt < PROGRESS_MS) continue;
    toldAt = performance.now();
    postMessage({ total });
  }
  return { total, tally, warnings, kept: Object.values(rows).flat().slice(0, MAX_ROWS) };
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

// Verifies captures in a worker: a large one then cannot freeze the page, and can be given up.
import { describeReason } from 'realmproof';
import { CAPTURE_ADVICE, causeOf, explain } from './advice.js';
import { anchorsOf } from './anchors.js';
import { answerSentence, causeTitle, count, tallySentences } from './sentences.js';
import { checkedAsOf, givenTime, showDate } from './time.js';

const MAX_COMMANDS = 24;

function inWorker(job, signal, progress) {
  const worker = new Worker('app-worker.js', { type: 'module' });
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    worker.addEventListener('error', () =>
      reject(new Error('the verifier stopped; reload the page')),
    );
    worker.addEventListener('message', ({ data }) => {
      if (data.error) reject(data.error);
      else if (data.summary) resolve(data.summary);
      else progress(`Checked ${count(data.total, 'response')} so far…`);
    });
    worker.postMessage(job);
  }).finally(() => worker.terminate());
}

function rowOf(verdict) {
  const { status, file, place, reason, validUntil, sentRecords, chain } = verdict;
  const servers = (reason?.servers ?? []).flatMap(({ server }) => (server ? `from ${server}` : []));
  const expiry = validUntil ? [`valid until ${showDate(validUntil)}`] : [];
  return {
    status,
    title: answerSentence(verdict),
    detail: [file, place, ...servers, ...expiry].join(', '),
    cause: reason ? `In detail: ${causeOf(reason)}.` : '',
    records: sentRecords,
    chain,
  };
}

function groupOf({ status, size, rows }, fields) {
  const commands = rows.flatMap(({ reason }) =>
    reason ? describeReason(reason, 'browser').commands : [],
  );
  return {
    status,
    title: `${causeTitle(rows[0])} (${count(size, 'response')})`,
    ...explain(rows[0], fields),
    commands: [...new Set(commands)].slice(0, MAX_COMMANDS),
    rows: rows.map(rowOf),
  };
}

function datesOf(validUntil, at) {
  const checked = at === undefined ? "Checked as of the capture's own time." : checkedAsOf(at);
  return validUntil ? `The first proof expires at ${showDate(validUntil)}. ${checked}` : checked;
}

function reportOn({ total, tally, groups, validUntil, retried, warnings }, fields, at) {
  const notes = warnings;
  if (total === 0)
    return {
      outcome: 'There is no DNS response to verify',
      advice: CAPTURE_ADVICE,
      notes,
    };
  const kept = groups.flatMap(({ rows }) => rows);
  if (retried > 0)
    notes.push(
      `Not counted: ${count(retried, 'truncated response')} whose question was asked again, as is usual over TCP.`,
    );
  if (kept.length < total)
    notes.push(`Of ${count(total, 'response')}, ${kept.length} are listed, the worst first.`);
  return {
    ...tallySentences(tally, total),
    status: kept[0].status,
    dates: datesOf(validUntil, at),
    notes,
    groups: groups.map((group) => groupOf(group, fields)),
  };
}

export async function verify(fields, signal, progress) {
  const files = [...fields.files];
  if (fields.pasted.trim()) files.push(new File([fields.pasted], 'Pasted text'));
  if (files.length === 0)
    return {
      outcome: 'There is nothing to verify yet',
      advice: 'Paste dig output, or drop a capture.',
    };
  const atCaptureTime = fields.time === 'capture';
  const at = atCaptureTime ? undefined : (givenTime(fields) ?? Date.now());
  const job = { files, anchors: anchorsOf(fields), atCaptureTime, at };
  return reportOn(await inWorker(job, signal, progress), fields, at);
}

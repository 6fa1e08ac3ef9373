// Verifies captures in a worker: a large one then cannot freeze the page, and can be given up.
import { describeReason } from 'realmproof';
import { CAPTURE_ADVICE, explain, summaryOf } from './advice.js';
import { anchorsOf } from './anchors.js';
import { answerSentence, count, tallySentences } from './sentences.js';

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

function reportOn({ total, tally, kept, warnings }, fields) {
  const notes = warnings;
  if (total === 0)
    return {
      outcome: 'There is no DNS response to verify',
      advice: CAPTURE_ADVICE,
      notes,
    };
  if (kept.length < total)
    notes.push(`Of ${count(total, 'response')}, ${kept.length} are listed, the worst first.`);
  const reasons = kept.map(({ reason }) => reason).filter(Boolean);
  const commands = new Set(reasons.flatMap((reason) => describeReason(reason, 'browser').commands));
  return {
    ...tallySentences(tally, total),
    status: kept[0].status,
    advice: [...new Set(reasons.map((reason) => explain(reason, fields).advice))].join(' ').trim(),
    commands: [...commands].slice(0, MAX_COMMANDS),
    notes,
    responses: kept.map((one) => ({
      status: one.status,
      title: answerSentence(one),
      detail: `${one.file}, ${one.place}${one.reason ? `: ${summaryOf(one.reason)}` : ''}`,
    })),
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
  const job = { files, anchors: anchorsOf(fields), atCaptureTime: fields.time === 'capture' };
  return reportOn(await inWorker(job, signal, progress), fields);
}

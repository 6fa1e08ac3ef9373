// Verifies captures in a worker: a large one then cannot freeze the page, and can be given up.
import { commandsIn, explain } from './advice.js';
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
      advice: 'Paste the whole output of dig +dnssec, or drop a capture that holds responses.',
      notes,
    };
  if (kept.length < total)
    notes.push(`Of ${count(total, 'response')}, ${kept.length} are listed, the worst first.`);
  const commands = [...new Set(kept.flatMap(({ reason }) => commandsIn(reason)))];
  return {
    ...tallySentences(tally, total),
    status: kept[0].status,
    advice: [...new Set(kept.map(({ reason }) => explain(reason, fields).advice))].join(' ').trim(),
    commands: commands.slice(0, MAX_COMMANDS),
    notes,
    responses: kept.map((one) => ({
      status: one.status,
      title: answerSentence(one),
      detail: `${one.file}, ${one.place}${one.reason ? `: ${one.reason.message}` : ''}`,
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

// Ties the form to the tasks.
import { remember, restore } from './address.js';
import { errorReport } from './advice.js';
import { noteOnRoot } from './anchors.js';
import { lookUp } from './lookup.js';
import { verify } from './verify.js';
import { show } from './view.js';

const form = document.querySelector('form');
const { task, source, trust, time, files, pasted } = form.elements;
const ACTIONS = { realm: 'Find the realm', records: 'Look up', verify: 'Verify' };

let running;

function arrange() {
  // A server's answer has no time of its own.
  const ownTime = time.querySelector('[value=capture]');
  ownTime.hidden = ownTime.disabled = task.value !== 'verify' && source.value === 'doh';
  if (ownTime.disabled && ownTime.selected) time.value = 'now';
  const choices = [task.value, trust.value, time.value];
  if (task.value !== 'verify') choices.push('lookup', source.value);
  if (!choices.includes('demo')) choices.push('anchored');
  for (const part of form.querySelectorAll('[data-when]'))
    part.hidden = !part.dataset.when.split(' ').every((choice) => choices.includes(choice));
  form.querySelector('button').textContent = ACTIONS[task.value];
}

function dismiss() {
  running?.abort();
  show({});
}

async function run() {
  running?.abort();
  const { signal } = (running = new AbortController());
  remember(form);
  const fields = { ...Object.fromEntries(new FormData(form)), files: [...files.files] };
  const progress = (outcome) => show({ outcome, busy: true });
  progress(fields.task === 'verify' ? 'Reading…' : 'Looking…');
  const perform = fields.task === 'verify' ? verify : lookUp;
  const report = await perform(fields, signal, progress).catch((error) =>
    errorReport(error, fields),
  );
  if (signal.aborted) return;
  show({ ...report, root: report.status && noteOnRoot(fields) });
  // On a phone the form fills the screen.
  document.getElementById('verdict').scrollIntoView({ block: 'nearest' });
}

// New files start afresh. Text that is pasted later joins them, to supply what they lack.
function takeFiles() {
  if (files.files.length === 0) return;
  pasted.value = '';
  void run();
}
files.addEventListener('change', takeFiles);

form.addEventListener('submit', (event) => {
  event.preventDefault();
  void run();
});
form.addEventListener('change', arrange);
task.addEventListener('change', dismiss);
document.getElementById('clear').addEventListener('click', () => {
  pasted.value = files.value = '';
  dismiss();
});

// The whole page takes a drop, since a near miss would make the browser leave it for the file.
document.addEventListener('dragover', (event) => {
  if (event.dataTransfer.types.includes('Files')) event.preventDefault();
});
document.addEventListener('drop', (event) => {
  if (event.dataTransfer.files.length === 0) return;
  event.preventDefault();
  task.value = 'verify';
  files.files = event.dataTransfer.files;
  arrange();
  takeFiles();
});

// A reload may bring back earlier choices.
window.addEventListener('pageshow', arrange);

function followLink() {
  if (!restore(form)) return;
  arrange();
  void run();
}
window.addEventListener('hashchange', followLink);
followLink();

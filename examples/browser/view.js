// Draws a report. Text from DNS or from a file reaches the page only through textContent.

const MARKS = {
  secure: '✓',
  insecure: '! Unprotected:',
  bogus: '✗ Broken:',
  indeterminate: '? Not checked:',
};

const byId = (id) => document.getElementById(id);

function element(tag, textContent, className = '') {
  return Object.assign(document.createElement(tag), { textContent, className });
}

function row({ status, title, detail }) {
  const item = element('li', '', status);
  item.append(element('b', title), element('span', detail));
  return item;
}

const link = ({ name, type, status, detail }) =>
  row({ status, title: `${MARKS[status]} ${name} ${type}`, detail });

export function show({
  outcome = '',
  status = '',
  reason = '',
  advice = '',
  busy = false,
  commands = [],
  records = [],
  notes = [],
  responses = [],
  chain = [],
}) {
  byId('result').hidden = !outcome;
  byId('result').dataset.busy = busy;
  byId('verdict').className = status;
  byId('outcome').textContent = outcome;
  byId('reason').textContent = reason;
  byId('advice').textContent = advice;
  byId('commands').textContent = commands.join('\n');
  byId('records').textContent = records.join('\n');
  byId('notes').replaceChildren(...notes.map((note) => element('li', note)));
  byId('responses').replaceChildren(...responses.map(row));
  byId('chain-title').hidden = chain.length === 0;
  byId('chain').replaceChildren(...chain.map(link));
}

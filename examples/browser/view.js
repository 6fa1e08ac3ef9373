// Draws a report. Text from DNS or from a file reaches the page only through textContent.
import { showDate } from './time.js';

const MARKS = {
  secure: '✓',
  insecure: '! Unprotected:',
  bogus: '✗ Broken:',
  indeterminate: '? Not checked:',
};

const KEY_ROLES = {
  KSK: 'signs the keys (KSK)',
  ZSK: 'signs the zone (ZSK)',
  CSK: 'signs the keys and the zone (CSK)',
  revoked: 'is revoked',
  'non-zone': 'is no zone key',
  absent: 'is not in the zone',
};

const UNPROVEN_DS =
  "The zone's present key would need this DS. It is unproven, so compare it with the signer's own before you publish it.";

const byId = (id) => document.getElementById(id);

function element(tag, textContent, className = '') {
  return Object.assign(document.createElement(tag), { textContent, className });
}

function parent(tag, className, ...children) {
  const made = element(tag, '', className);
  made.append(...children);
  return made;
}

function keyLine({ keyTag, algorithm, role, entryPoint }, { depth, status }) {
  const namedBy = entryPoint ? `, named by ${depth === 1 ? 'a trust anchor' : 'the DS'},` : '';
  const doubt = status === 'secure' || role === 'absent' ? '' : ', unproven';
  const text = `Key ${keyTag} (algorithm ${algorithm}${doubt})${namedBy} ${KEY_ROLES[role]}`;
  return element('span', text, 'key');
}

function linkItem(link) {
  const { name, type, status, detail, validFrom, validUntil, keys = [] } = link;
  const period = validFrom ? `Valid from ${showDate(validFrom)} to ${showDate(validUntil)}` : '';
  return parent(
    'li',
    status,
    element('b', `${MARKS[status]} ${name} ${type}`),
    element('span', detail),
    element('span', period, 'period'),
    ...keys.map((key) => keyLine(key, link)),
  );
}

function dsParts(unprovenDs = []) {
  if (unprovenDs.length === 0) return [];
  return [element('p', UNPROVEN_DS), element('pre', unprovenDs.join('\n'))];
}

function rowBody({ status, cause, records = [], chain = [] }) {
  const title = status === 'secure' ? 'The records as sent' : 'The records as sent, unproven';
  return [
    element('p', cause),
    element('h4', records.length > 0 ? title : 'No records were read'),
    element('pre', records.join('\n')),
    element('h4', chain.length > 0 ? 'The chain of trust' : ''),
    parent('ol', 'chain', ...chain.map(linkItem)),
  ];
}

/** Its records and chain are drawn when it is first opened. */
function rowItem(row) {
  const summary = parent('summary', '', element('b', row.title), element('span', row.detail));
  const details = parent('details', '', summary);
  details.addEventListener('toggle', () => details.append(...rowBody(row)), { once: true });
  return parent('li', row.status, details);
}

function groupSection({ status, title, reason = '', advice = '', unprovenDs, commands, rows }) {
  return parent(
    'section',
    `group ${status}`,
    element('h3', title),
    element('p', reason),
    element('p', advice, 'advice'),
    ...dsParts(unprovenDs),
    element('pre', commands.join('\n'), 'commands'),
    parent('ol', 'rows', ...rows.map(rowItem)),
  );
}

export function show({
  outcome = '',
  status = '',
  reason = '',
  advice = '',
  root = '',
  dates = '',
  busy = false,
  unprovenDs = [],
  records = [],
  notes = [],
  groups = [],
  chain = [],
}) {
  byId('result').hidden = !outcome;
  byId('result').dataset.busy = busy;
  byId('verdict').className = status;
  byId('outcome').textContent = outcome;
  byId('reason').textContent = reason;
  byId('advice').textContent = advice;
  byId('root').textContent = root;
  byId('dates').textContent = dates;
  byId('ds').replaceChildren(...dsParts(unprovenDs));
  byId('records').textContent = records.join('\n');
  byId('notes').replaceChildren(...notes.map((note) => element('li', note)));
  byId('responses').replaceChildren(...groups.map(groupSection));
  byId('chain-title').hidden = chain.length === 0;
  byId('chain').replaceChildren(...chain.map(linkItem));
}

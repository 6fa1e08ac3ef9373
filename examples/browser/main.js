// The page's script. Text from DNS reaches the page only through textContent.
import { createResolver } from 'realmproof';
import demoAnchors from '../demo/anchor.ds';
import demo from '../demo/capture.json';

const form = document.querySelector('form');
const [outcome, reason, chain] = ['outcome', 'reason', 'chain'].map((id) =>
  document.getElementById(id),
);
const MARKS = {
  secure: '✓',
  insecure: '○ Insecure:',
  bogus: '✗ Bogus:',
  indeterminate: '? Indeterminate:',
};

/** A response repeats its query's question, which lies between the header and the EDNS record. */
async function demoTransport(query) {
  const question = String.fromCharCode(...query.subarray(12, -11));
  const response = demo.responses.map(atob).find((bytes) => bytes.startsWith(question, 12));
  if (!response) throw new Error('the demo capture has no answer to this question');
  return Uint8Array.from(response, (byte) => byte.charCodeAt(0));
}

function resolverOptions({ source, server, anchors }) {
  if (source === 'doh') return { servers: [server], anchors: anchors.trim() || undefined };
  return { transport: demoTransport, anchors: demoAnchors, now: () => Date.parse(demo.capturedAt) };
}

function element(tag, textContent, className = '') {
  return Object.assign(document.createElement(tag), { textContent, className });
}

function show(heading, text = '', links = []) {
  outcome.textContent = heading;
  reason.textContent = text;
  chain.replaceChildren(
    ...links.map(({ name, type, status, detail }) => {
      const item = element('li', '', status);
      item.append(element('b', `${MARKS[status]} ${name} ${type}`), element('span', detail));
      return item;
    }),
  );
}

let running;

async function find() {
  running?.abort();
  const { signal } = (running = new AbortController());
  const fields = Object.fromEntries(new FormData(form));
  show('Looking…');
  try {
    const result = await createResolver(resolverOptions(fields)).findRealm(fields.host, {
      explain: true,
      signal,
    });
    const heading =
      result.outcome === 'found'
        ? `Realm: ${result.realms.join(' or ')}`
        : `No realm: ${result.outcome} (${result.status})`;
    show(heading, result.reason?.message, result.chain);
  } catch (error) {
    if (!signal.aborted) show('That cannot be looked up', error.message);
  }
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  void find();
});

form.elements.source.addEventListener('change', ({ target }) => {
  for (const part of form.querySelectorAll('.doh, .demo'))
    part.hidden = !part.classList.contains(target.value);
});

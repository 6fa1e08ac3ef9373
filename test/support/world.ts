// A tree of test zones behind a recursive server that does not validate.
import { Flag } from '../../src/wire/message.js';
import { nameFromText, nameToText } from '../../src/wire/text/names.js';
import { rdataToText } from '../../src/wire/rdata.js';
import { readMessage } from '../../src/wire/read-message.js';
import { Type, typeFromText, typeToText } from '../../src/wire/types.js';
import { startMessage, writeMessage } from '../../src/wire/write-message.js';
import { virtualResolver } from './resolvers.js';
import { NOW, dsOf, labels, rr } from './signer.js';
import { createZone, parent, withKeys, within } from './zone.js';

export function encode(name, type, { answer = [], authority = [], rcode = 0, ...rest }, id = 0) {
  const wire = (records) =>
    records.map((record) => ({ class: 1, ...record, name: nameFromText(record.name) }));
  const start = startMessage(
    { name: nameFromText(name), type: typeFromText(type) },
    Flag.QR | Flag.RD | Flag.RA,
  );
  return writeMessage({
    ...start,
    id,
    rcode,
    answer: wire(answer),
    authority: wire(authority),
    ...rest,
  });
}

export function questionIn(query) {
  const { id, questions } = readMessage(query);
  return { id, name: nameToText(questions[0].name), type: typeToText(questions[0].type) };
}

/** The question of a query as "name TYPE". */
export function questionText(query) {
  const { name, type } = questionIn(query);
  return `${name} ${type}`;
}

export const anchorLine = (zone, key) =>
  `${zone} IN DS ${rdataToText(Type.DS, new Uint8Array(dsOf(zone, key).rdata))}`;

/** A zone's `ds` is false for an island, or a function that makes its DS records. */
export function createWorld(specs) {
  const keyed = specs.map(withKeys);
  const holder = (all, name) =>
    all.filter((zone) => within(name, zone.name)).sort((a, b) => b.name.length - a.name.length)[0];
  const delegation = ({ name, signed = true, ds = true, ksk }) => [
    rr(name, 'NS', 'ns.invalid.'),
    ...(!signed || !ds ? [] : ds === true ? [dsOf(name, ksk)] : ds(ksk)),
  ];
  const zones = keyed.map((spec) =>
    createZone(
      spec,
      keyed
        .filter(({ name }) => name !== '.' && holder(keyed, parent(name)) === spec)
        .flatMap(delegation),
    ),
  );
  const zoneFor = (name, type) => holder(zones, type === 'DS' ? parent(name) : name);

  function respond(name, type, depth = 0) {
    const step = zoneFor(name, type).lookUp(name, typeFromText(type));
    const [first] = step.answer;
    const redirects = first?.type === Type.DNAME && first.name !== name;
    if (!redirects && (first?.type !== Type.CNAME || type === 'CNAME')) return step;
    const prefix = labels(name).slice(0, labels(name).length - labels(first.name).length);
    const target = `${[...prefix, ...labels(nameToText(new Uint8Array(first.rdata)))].join('.')}.`;
    if (target.length > 254) return step;
    const answer = redirects ? [...step.answer, rr(name, 'CNAME', target)] : step.answer;
    if (depth === 20 || type === 'CNAME') return { ...step, answer };
    const rest = respond(target, type, depth + 1);
    return {
      rcode: rest.rcode,
      answer: [...answer, ...rest.answer],
      authority: [...step.authority, ...rest.authority],
    };
  }

  /** `edits` maps "name TYPE", or "*", to a function from the honest response to the one to send. */
  function reply(query, edits = {}) {
    const { id, name, type } = questionIn(query);
    const edit = edits[`${name} ${type}`] ?? edits['*'] ?? ((response) => response);
    return encode(name, type, edit(respond(name, type), name, type), id);
  }

  const anchors = anchorLine('.', keyed[0].ksk);
  const base = { anchors, now: () => NOW * 1000 };
  return {
    zones,
    zone: (name) => zones.find((zone) => zone.name === name),
    zoneFor,
    respond,
    reply,
    base,
    /** A resolver on the virtual clock. Its `asked` lists its queries. */
    resolver(edits = {}, options = {}) {
      const asked = [];
      const transport = async (query) => {
        asked.push(questionText(query));
        return reply(query, edits);
      };
      return Object.assign(virtualResolver({ ...base, transport, ...options }), { asked });
    },
  };
}

export const isSignature = ({ type }) => type === Type.RRSIG;
export const unsigned = (records) => records.filter((record) => !isSignature(record));
export const stripped = (response) => ({
  ...response,
  answer: unsigned(response.answer),
  authority: unsigned(response.authority),
});
export const servfail = () => ({ rcode: 2 });
export const damaged = (record) => ({
  ...record,
  rdata: record.rdata.map((byte, i, all) => (i === all.length - 2 ? byte ^ 1 : byte)),
});
/** Spoils the signatures on RRsets of one type. */
export const spoil = (type) => (response) => {
  const edit = (records) =>
    records.map((record) =>
      isSignature(record) && record.rdata.readUInt16BE(0) === Type[type] ? damaged(record) : record,
    );
  return { ...response, answer: edit(response.answer), authority: edit(response.authority) };
};

/** One word for a result: its status and result, or its status and reason. */
export function verdict({ status, result, reason }) {
  return [status, result, reason?.code].filter(Boolean).join(' ');
}

const HOSTS = [
  '@ TXT "v=krb1; realm=example.com"',
  'www TXT "v=krb1; realm=web.example.com"',
  'www A 192.0.2.1',
  'plain A 192.0.2.2',
  'a.deep A 192.0.2.3',
  '*.pool TXT "v=krb1; realm=pool.example.com"',
  'fixed.pool A 192.0.2.4',
  'alias CNAME www.example.com.',
  'moved DNAME example.org.',
];

/** The same hosts under NSEC (com), NSEC3 (org) and opt-out (net), each with two children. */
export function standardWorld(extra = []) {
  const family = (tld, denial) => [
    { name: `${tld}.` },
    { name: `example.${tld}.`, denial, records: [...HOSTS, ...(tld === 'com' ? extra : [])] },
    { name: `sub.example.${tld}.`, records: ['www TXT "v=krb1; realm=sub.example.com"'] },
    {
      name: `guest.example.${tld}.`,
      signed: false,
      records: ['www TXT "v=krb1; realm=guest.example.com"'],
    },
  ];
  return createWorld([
    { name: '.' },
    ...family('com', 'nsec'),
    ...family('org', 'nsec3'),
    ...family('net', 'optout'),
  ]);
}

// The costliest replies that a zone's owner or the network can send. The tests count the work that
// each causes, and the benchmark times it.
import { Type } from '../../src/wire/types.js';
import { revoked } from './rollover.js';
import { newKey, nsec3Hash, range, restated, rr, rrsig, u16, u32, wireName } from './signer.js';
import { createWorld, damaged, encode, questionIn } from './world.js';

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const TO_QUESTION = [0xc0, 12];
export const DEEP = `${'a.'.repeat(120)}z.`;

/** A message in which names end in a pointer to the question, where they can. */
export function compressed(name, type, { answer = [], authority = [], rcode = 0 }) {
  const head = Buffer.from(encode(name, type, { rcode }));
  const asked = wireName(name);
  const shorten = (data) => {
    const at = data.length - asked.length;
    const fits = at >= 0 && asked.length > 2 && asked.equals(data.subarray(at));
    return fits ? bytes(data.subarray(0, at), TO_QUESTION) : data;
  };
  const records = [...answer, ...authority].map((record) => {
    const rdata = [Type.MX, Type.SRV].includes(record.type) ? shorten(record.rdata) : record.rdata;
    const fixed = [u16(record.type), u16(1), u32(record.ttl), u16(rdata.length)];
    return bytes(shorten(wireName(record.name)), ...fixed, rdata);
  });
  head.writeUInt16BE(answer.length, 6);
  head.writeUInt16BE(authority.length, 8);
  const message = bytes(head.subarray(0, -11), ...records, head.subarray(-11));
  if (message.length > 0xffff) throw new Error(`${name} ${type} takes ${message.length} bytes`);
  return message;
}

/** `edit` gets the honest response, its question and the zone `z.`. Each reply is made once. */
export function hostileZone(spec, edit = (response) => response, root = {}) {
  const world = createWorld([
    { name: '.', ...root },
    { name: 'z.', ...spec },
  ]);
  const made = new Map();
  const reply = (query) => {
    const { name, type } = questionIn(query);
    const key = `${name} ${type}`;
    if (!made.has(key)) {
      const response = edit(world.respond(name, type), name, type, world.zone('z.'));
      made.set(key, compressed(name, type, response));
    }
    return made.get(key);
  };
  return { base: world.base, reply, ksk: world.zone('z.').ksk };
}

const forged = (records, count) => {
  const signature = records.find(({ type }) => type === Type.RRSIG);
  return [...range(count).map(() => damaged(signature)), ...records];
};
const unsignable = (name, type, tag, signer, algorithm = 15) => {
  const key = { algorithm, tag, signBytes: () => Buffer.alloc(0) };
  return rrsig([rr(name, type, [])], key, signer);
};
const signedSet = (name, type, rdatas, spec = {}, failures = 0) => ({
  ...hostileZone(spec, (response, owner, asked, zone) =>
    owner === name && asked === type
      ? { answer: forged(zone.sign(rdatas.map((rdata) => rr(name, type, rdata))), failures) }
      : response,
  ),
  call: (resolver) => resolver.resolve(name, type),
});
const strings = (text) => text.match(/.{1,255}/g).map((part) => bytes([part.length], part));
export const mailExchangers = (name) => range(4000).map((i) => bytes(u16(i), wireName(name)));

function junkNsec3(count, saltOf) {
  return range(count).flatMap((i) => {
    const owner = `${nsec3Hash(`j${i}.z.`).slice(0, 30)}00.z.`;
    const record = rr(owner, 'NSEC3', `1 0 50 ${saltOf(i)} ${owner.slice(0, 30)}vv`);
    return [record, unsignable(owner, 'NSEC3', 1, 'z.')];
  });
}

/** The answer is stripped, so that every label's DS denial is fetched. Each is padded. */
const paddedDenials = (spec, junk) => ({
  ...hostileZone(spec, (response, name, type) =>
    type === 'DS' && name !== 'z.'
      ? { ...response, authority: [...junk, ...response.authority] }
      : type === 'A'
        ? { answer: [rr(DEEP, 'A', '192.0.2.1')] }
        : response,
  ),
  call: (resolver) => resolver.resolve(DEEP),
});

const fullBitmap = (windows) =>
  bytes(...range(windows).map((window) => bytes([window, 32], Buffer.alloc(32, 0xff))));

/** Other keys with the same tag: the tag is a sum of 16-bit words, so two of them trade amounts. */
export function twins(key, count) {
  return range(count).map((i) => {
    const [a, b] = [key.bytes.readUInt16BE(0), key.bytes.readUInt16BE(2)];
    const first = Math.max(0, a + b - 0xffff) + i;
    return restated(key, {
      bytes: Buffer.concat([u16(first), u16(a + b - first), key.bytes.subarray(4)]),
    });
  });
}

/** A key whose first words leave room for hundreds of twins that sort before it. */
export function roomyKey(flags) {
  for (;;) {
    const key = newKey(15, flags);
    if (key.bytes[0] > 4 && key.bytes[0] < 120 && key.bytes[2] < 120) return key;
  }
}

/** Signatures on the root's keys, each different, that only a whole check shows to be false. */
export function falseSignatures(key, count) {
  const signature = rrsig([rr('.', 'DNSKEY', [])], key, '.');
  return range(count).map((i) => {
    const rdata = Buffer.from(signature.rdata);
    rdata.writeUInt16BE(i, 27);
    return { ...signature, rdata };
  });
}

export const keyRecords = (keys) => keys.map(({ rdata }) => rr('.', 'DNSKEY', rdata));
export const fillerKeys = (count) => range(count).map((i) => rr('.', 'DNSKEY', u16(i)));

/** `answerFor` makes the answer to `. DNSKEY` from the anchored key. */
function forgedRootKeys(algorithm, answerFor) {
  const ksk = newKey(algorithm, 257);
  const edit = (response, name, type) =>
    name === '.' && type === 'DNSKEY' ? { answer: answerFor(ksk) } : response;
  return { ...hostileZone({}, edit, { ksk }), call: (resolver) => resolver.resolve('.', 'DNSKEY') };
}

/** MINFO records, each of which expands to three copies of the question's name. */
export const padding = (name, count) =>
  range(count).map(() => rr(name, 'TYPE14', [...TO_QUESTION, ...TO_QUESTION]));

/** An answer whose signatures each name another zone, so that the DS of each is asked for. */
export function byWouldBeZones(dsResponse) {
  const strays = range(120).map((i) => unsignable(DEEP, 'A', 1, DEEP.slice(2 * i)));
  return {
    ...hostileZone({}, (response, name, type) =>
      type === 'A'
        ? { answer: [rr(DEEP, 'A', '192.0.2.1'), ...strays] }
        : type === 'DS' && name !== 'z.'
          ? dsResponse(name)
          : response,
    ),
    call: (resolver) => resolver.resolve(DEEP),
  };
}

/** Each makes a zone with `base` options, a `reply` to any query, and the `call` that suffers. */
export const WORST = {
  'a huge RSA key, named by 1,900 empty signatures'() {
    const huge = restated({ algorithm: 8 }, { flags: 256, bytes: Buffer.alloc(60_000) });
    const empty = range(1900).map(() => unsignable('h.z.', 'A', huge.tag, 'z.', 8));
    return {
      ...hostileZone({ records: ['h A 192.0.2.1'], extraKeys: [huge] }, (response, _, type) =>
        type === 'A' ? { answer: [...empty, ...response.answer] } : response,
      ),
      call: (resolver) => resolver.resolve('h.z'),
    };
  },

  'thousands of keys and stray signatures'() {
    const extraKeys = range(2000).map((i) => ({ rdata: bytes([1, 0, 3, 15], u16(i)) }));
    const strays = (name, type, count, tagOf) =>
      range(count).map((i) => unsignable(name, type, tagOf(i), 'z.', 13));
    const extra = {
      A: strays('h.z.', 'A', 1900, (i) => i),
      DNSKEY: strays('z.', 'DNSKEY', 800, (i) => i),
    };
    return {
      ...hostileZone({ records: ['h A 192.0.2.1'], extraKeys }, (response, name, type) =>
        name === '.'
          ? response
          : { ...response, answer: [...(extra[type] ?? []), ...response.answer] },
      ),
      call: (resolver) => resolver.resolve('h.z'),
    };
  },

  '120 DS denials, each with 440 NSEC3 records whose salts alternate': () =>
    paddedDenials(
      { denial: 'nsec3', salt: '00', iterations: 50 },
      junkNsec3(440, (i) => `0${i % 2}`),
    ),

  '120 DS denials, each with 1,400 NSEC records': () =>
    paddedDenials({}, [
      ...range(1400).map((i) => rr('0.z.', 'NSEC', `0${i}.z.`)),
      unsignable('0.z.', 'NSEC', 1, 'z.'),
    ]),

  '120 DS denials, each with 4,000 unrelated records': () =>
    paddedDenials(
      {},
      range(4000).map((i) => rr('z.', `TYPE${1000 + i}`, [])),
    ),

  'a denial of 120 labels by NSEC3 with 100 long salts': () => {
    const salt = 'ab'.repeat(255);
    const junk = junkNsec3(100, (i) => `${i}`.padStart(510, 'c'));
    return {
      ...hostileZone({ denial: 'nsec3', salt, iterations: 50 }, (response, _, type) =>
        type === 'A' ? { ...response, authority: [...junk, ...response.authority] } : response,
      ),
      call: (resolver) => resolver.resolve(DEEP),
    };
  },

  'signatures by 120 would-be zones': () => byWouldBeZones(() => ({ rcode: 2 })),

  'the same with SERVFAIL replies of 4,000 records': () =>
    byWouldBeZones((name) => ({ rcode: 2, authority: padding(name, 4000) })),

  '460 revoked keys with one tag, 230 signatures and 1,650 filler records': () =>
    forgedRootKeys(15, () => {
      const key = roomyKey(385);
      return [...keyRecords(twins(key, 460)), ...fillerKeys(1650), ...falseSignatures(key, 230)];
    }),

  'the anchored key as revoked, with 340 signatures and 2,500 filler records': () =>
    forgedRootKeys(15, (ksk) => [
      ...keyRecords([revoked(ksk)]),
      ...fillerKeys(2500),
      ...falseSignatures(revoked(ksk), 340),
    ]),

  'an anchored P-384 key as revoked, with 515 signatures': () =>
    forgedRootKeys(14, (ksk) => [
      ...keyRecords([revoked(ksk)]),
      ...falseSignatures(revoked(ksk), 515),
    ]),

  '16 aliases to an unsigned answer 122 labels down, and 3,900 stray DNAMEs'() {
    const target = `a.${DEEP}`;
    const aliases = range(16).map((i) => `h${i} CNAME ${i < 15 ? `h${i + 1}.z.` : target}`);
    const strays = range(3900).map((i) =>
      rr(`\\${128 + (i >> 6)}\\${128 + (i & 63)}.h0.z.`, 'DNAME', '.'),
    );
    const isKept = ({ name, type }) => name !== target || type !== Type.RRSIG;
    return {
      ...hostileZone(
        { records: [...aliases, `${target.slice(0, -3)} A 192.0.2.1`] },
        (response, name, type) =>
          name === 'h0.z.' && type === 'A'
            ? { answer: [...strays, ...response.answer.filter(isKept)] }
            : response,
      ),
      call: (resolver) => resolver.resolve('h0.z'),
    };
  },

  '16 aliases, each after 7 bad P-384 signatures': () => ({
    ...hostileZone(
      {
        algorithm: 14,
        records: [...range(16).map((i) => `h${i} CNAME h${i + 1}.z.`), 'h16 A 192.0.2.1'],
      },
      (response, _, type) =>
        type === 'A'
          ? {
              answer: response.answer.flatMap((one) =>
                one.type === Type.RRSIG ? forged([one], 7) : one,
              ),
            }
          : response,
    ),
    call: (resolver) => resolver.resolve('h0.z'),
  }),

  '4,000 MX records of 120 labels': () => signedSet(DEEP, 'MX', mailExchangers(DEEP)),

  'the same as resolveMx gives them': () => ({
    ...signedSet(DEEP, 'MX', mailExchangers(DEEP)),
    call: (resolver) => resolver.resolveMx(DEEP),
  }),

  'the same after 7 bad Ed448 signatures': () =>
    signedSet(DEEP, 'MX', mailExchangers(DEEP).slice(100), { zsk: newKey(16) }, 7),

  'a TXT record of 64,000 empty strings': () => signedSet('h.z.', 'TXT', [Buffer.alloc(64_000)]),

  'bit maps of 450,000 types': () =>
    signedSet(
      'h.z.',
      'CSYNC',
      range(7).map((i) => bytes(u32(i), u16(0), fullBitmap(256))),
    ),

  '16,000 service parameters': () =>
    signedSet('h.z.', 'HTTPS', [
      bytes([0, 1, 0], ...range(16_000).map((i) => bytes(u16(9 + i), u16(0)))),
    ]),

  '2,300 AAAA records': () =>
    signedSet(
      'h.z.',
      'AAAA',
      range(2300).map((i) => bytes(u16(1), Buffer.alloc(12), u16(i))),
    ),

  '2,400 SRV targets and 6,400 realms'() {
    const name = '_ldap._tcp.z.';
    const realms = range(6400).map((i) => `;realm=${i.toString(36)}`);
    const sets = {
      SRV: range(2400).map((i) => rr(name, 'SRV', `0 0 389 ${i.toString(36)}.${name}`)),
      TXT: [rr('z.', 'TXT', bytes(...strings(`v=krb1${realms.join('')}`)))],
    };
    return {
      ...hostileZone({}, (response, _, type, zone) =>
        sets[type] ? { answer: zone.sign(sets[type]) } : response,
      ),
      call: (resolver) => resolver.findRealm(name, { procedure: 'srv' }),
    };
  },

  '9,000 unusable realms at a name of 120 labels': () => ({
    ...signedSet(DEEP, 'TXT', [bytes(...strings(`v=krb1${';realm='.repeat(9000)}`))]),
    call: (resolver) => resolver.findRealm(DEEP),
  }),

  'a climb of 115 labels, with padded replies to the prefetches'() {
    const junk = range(4000).map((i) => rr('z.', `TYPE${1000 + i}`, []));
    return {
      ...hostileZone({}, (response, name, type) =>
        type !== 'TXT' && name.length > 2 ? { authority: junk } : response,
      ),
      call: (resolver) => resolver.findRealm(DEEP.slice(10), { method: 'kerberos-txt' }),
    };
  },

  'a climb of 115 labels through padded denials'() {
    const junk = range(4000).map((i) => rr('z.', `TYPE${1000 + i}`, []));
    return {
      ...hostileZone({}, (response, _, type) =>
        type === 'TXT' ? { ...response, authority: [...junk, ...response.authority] } : response,
      ),
      call: (resolver) => resolver.findRealm(DEEP.slice(10), { method: 'kerberos-txt' }),
    };
  },
};

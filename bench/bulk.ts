// Large inputs: time, and the peak memory of the whole process.
import { appendFileSync, closeSync, openSync, readFileSync } from 'node:fs';
import { createResolver } from '../dist/index.js';
import { CHAIN, responseTo } from '../test/support/captures.js';
import { CLI, run, scratch } from '../test/support/command.js';
import { ipv4, pcapParts, udp } from '../test/support/packets.js';
import { askOverTcp } from '../test/support/servers.js';
import { rr } from '../test/support/signer.js';
import { createWorld, encode } from '../test/support/world.js';
import { checkSignature, importKey, prepareChecks } from './floor.js';
import { keyOf } from './lookups.js';
import { check, note, sideBySide, target, timed, times } from './measure.js';

const [SMALL, LARGE] = [times(100_000), times(1_000_000)];
const file = scratch();

/** Runs Node with its output in a file. Gives the seconds, the peak in MB, and the output. */
async function measured(args, input = '') {
  let stderr;
  const ms = await timed(async () => {
    const result = await run(
      'sh',
      [
        '-c',
        'exec "$@" > "$0"',
        file('output'),
        process.execPath,
        '-r',
        './bench/peak-memory.cjs',
        ...args,
      ],
      { input },
    );
    check(result.status === 0, result.stderr);
    ({ stderr } = result);
  });
  return {
    seconds: ms / 1000,
    megabytes: (Number(/peak (\d+)/.exec(stderr)[1]) * 1024) / 1e6,
    output: readFileSync(file('output'), 'latin1'),
  };
}

function writeItems(path, head, count, item, tail = []) {
  const fd = openSync(path, 'w');
  appendFileSync(fd, head);
  for (let i = 0; i < count; i++) appendFileSync(fd, item(i));
  for (const bytes of tail) appendFileSync(fd, bytes);
  closeSync(fd);
  return path;
}

/** Writes a capture. Gives a function that verifies it, and one of its signature checks. */
function preparePcap(count) {
  const world = createWorld(['.', 'com.', 'example.com.'].map((name) => ({ name, algorithm: 13 })));
  const answer = (i) =>
    encode(`h${i}.example.com.`, 'TXT', {
      answer: world
        .zone('example.com.')
        .sign([rr(`h${i}.example.com.`, 'TXT', `"v=krb1; realm=r${i}"`)]),
    });
  const keys = CHAIN.map((question) => responseTo(world, question));
  const { header, record } = pcapParts({ link: 'ethernet' });
  const packet = (bytes) => record(ipv4(udp(bytes)));
  const path = writeItems(
    file(`${count}.pcap`),
    header,
    count,
    (i) => packet(answer(i)),
    keys.map(packet),
  );
  const anchors = file(`${count}.ds`, world.base.anchors);
  async function verifyAll() {
    const result = await measured([
      CLI,
      'verify',
      path,
      '--anchors',
      anchors,
      '--at',
      '2026-06-01',
    ]);
    check(result.output.includes(`: ${count + keys.length} secure,`), 'every response is Secure');
    return result;
  }
  return { verifyAll, sample: prepareChecks([...keys, answer(0)]).at(-1) };
}

export async function verify() {
  const { verifyAll, sample } = preparePcap(SMALL);
  const key = importKey(sample);
  const { floor, ours } = await sideBySide(3, {
    floor: async () =>
      (await timed(() => Array.from({ length: SMALL }, () => checkSignature(sample, key)))) / 1000,
    ours: async () => (await verifyAll()).seconds,
  });
  note(`${SMALL} P-256 checks`, floor, 's');
  note(`verify on ${SMALL} responses, whole process`, ours, 's');
  target('realmproof / checks', ours / floor, 1.5);
}

export async function stream() {
  const [few, many] = [SMALL, LARGE].map(preparePcap);
  // The small run goes before and after, since the machine's speed drifts over minutes.
  const [before, large, after] = [
    await few.verifyAll(),
    await many.verifyAll(),
    await few.verifyAll(),
  ];
  target(
    `time of ${LARGE} responses / ${SMALL}`,
    (2 * large.seconds) / (before.seconds + after.seconds),
    10,
  );
  target(`peak memory for ${LARGE}`, large.megabytes, 300, 'MB');
}

export async function names(lab) {
  const responses = {};
  const transport = async (query) => {
    const response = await askOverTcp(lab.port, query);
    responses[keyOf(query)] = response.toString('latin1');
    return response;
  };
  for (const name of ['h0000000.example.com', 'h0000000.pool.example.com'])
    await createResolver({ transport, anchors: lab.anchors }).resolve(name, 'TXT');
  const { megabytes, output } = await measured(
    ['--expose-gc', 'bench/many-names.js'],
    JSON.stringify({ anchors: lab.anchors, count: LARGE, responses }),
  );
  console.log(
    `  live MB after each tenth: ${output
      .trim()
      .split('\n')
      .map((value) => Math.round(value))
      .join(' ')}`,
  );
  target(`peak memory for ${LARGE} names`, megabytes, 200, 'MB');
}

export async function zone() {
  const head =
    '$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n@ TXT "v=krb1; realm=z"\n*.pool TXT "v=krb1; realm=pool"\n';
  const line = (i) => (i % 4 ? `h${i} A 192.0.2.1\n` : `h${i}.pool TXT "v=krb1; realm=r${i}"\n`);
  for (const count of [SMALL, LARGE]) {
    const { seconds, megabytes, output } = await measured([
      CLI,
      'check',
      writeItems(file('zone'), head, count, line),
    ]);
    check(output.includes(`${count + 3} records: 0 errors`), output);
    if (count === LARGE) target(`check on ${count} records`, seconds, 7, 's');
    else note(`check on ${count} records`, seconds, 's');
    note(`peak memory for ${count}`, megabytes, 'MB');
  }
}

// One Secure TXT lookup three zones deep: two RSA-2048 signatures and four P-256.
import { setTimeout as sleep } from 'node:timers/promises';
import { createResolver } from '../dist/index.js';
import { nameFromText } from '../src/wire/text/names.js';
import { writeQuery } from '../src/wire/write-message.js';
import { CLI } from '../test/support/command.js';
import { askOverTcp, udpServer } from '../test/support/servers.js';
import { checkSignature, importKey, prepareChecks } from './floor.js';
import { timeLibunbound } from './libunbound.js';
import { check, note, samples, sideBySide, target, timed, timedProcess, times } from './measure.js';
import { peersFor } from './peers.js';
import { COLD, NAME } from './workloads.js';

const DELAY_MS = 50;
/** Lets the compiler see the code before it is timed. */
const WARM_UP = 3000;

async function lookUp(resolver) {
  const { status, records } = await resolver.resolve(NAME, 'TXT');
  check(status === 'secure' && records.length === 1, status);
}

/** A query's question, which lies between the header and the EDNS record. */
export const keyOf = (query) => Buffer.from(query).toString('latin1', 12, query.length - 11);

/** The lab's answers to every query of a cold lookup, prefetches too. */
async function recordLookup(lab, name = NAME) {
  const all = new Map();
  const used = [];
  const transport = async (query) =>
    all.set(keyOf(query), await askOverTcp(lab.port, query)).get(keyOf(query));
  await createResolver({ transport, anchors: lab.anchors }).resolve(name, 'TXT', {
    onResponse: (bytes) => used.push(bytes),
  });
  return { used, responseTo: (query) => all.get(keyOf(query)) };
}

export async function memory(lab) {
  const peers = await peersFor(lab, NAME);
  const { used, responseTo } = await recordLookup(lab);
  const checks = prepareChecks(used);
  check(checks.length === 6, 'six signatures');
  const transport = async (query) => responseTo(query);
  const ours = () => lookUp(createResolver({ transport, anchors: lab.anchors }));
  const theirs = () =>
    peers.relaycorp((name, type) => responseTo(writeQuery({ name: nameFromText(name), type }, 0)));
  await samples(times(WARM_UP), ours);
  await samples(times(WARM_UP / 10), theirs);
  const ms = await sideBySide(40, {
    floor: () => samples(50, () => checks.forEach((one) => checkSignature(one, importKey(one)))),
    ours: () => samples(50, ours),
    relaycorp: () => samples(10, theirs),
  });
  note('the floor: six imports and checks', ms.floor);
  note('@relaycorp/dnssec', ms.relaycorp);
  note('realmproof', ms.ours);
  target('realmproof / floor', ms.ours / ms.floor, 1.8);
}

/** It answers from memory once it can, so that it adds the delay and little else. */
function delayingRelay(lab) {
  const known = new Map();
  return udpServer(async (query, send) => {
    const delayed = sleep(DELAY_MS);
    const key = query.toString('latin1', 2);
    if (!known.has(key)) known.set(key, await askOverTcp(lab.port, query));
    await delayed;
    send(Buffer.concat([query.subarray(0, 2), known.get(key).subarray(2)]));
  });
}

export async function delay(lab) {
  const peers = await peersFor(lab, NAME);
  const relay = await delayingRelay(lab);
  await samples(times(WARM_UP), () =>
    lookUp(createResolver({ servers: [lab.address], anchors: lab.anchors })),
  );
  // A peer that is a program is charged only for what the delay adds, and not for its start.
  const added = (peer) => async () => (await peer(relay.port)) - (await peer(lab.port));
  const ms = await sideBySide(15, {
    delv: added(peers.delv),
    libunbound: () => timeLibunbound(lab, relay.port, COLD),
    getdns: added(peers.getdns),
    realmproof: () =>
      timed(() => lookUp(createResolver({ servers: [relay.address], anchors: lab.anchors }))),
  });
  relay.close();
  for (const [name, value] of Object.entries(ms))
    note(name, value, `ms (round trips: ${Math.round(value / DELAY_MS)})`);
  target('realmproof / getdns', ms.realmproof / ms.getdns, 0.6);
}

/** getdns has no cache and knows no realms, so it is asked for the host's TXT and then for the apex's. */
export async function apex(lab) {
  const host = 'plain.example.com';
  const relay = await delayingRelay(lab);
  const [ofHost, ofApex] = [await peersFor(lab, host), await peersFor(lab, 'example.com')];
  const getdns = async (port) => (await ofHost.getdns(port)) + (await ofApex.getdns(port));
  async function findRealm(server) {
    const resolver = createResolver({ servers: [server.address], anchors: lab.anchors });
    check((await resolver.findRealm(host)).source === 'apex', 'the realm is not from the apex');
  }
  await samples(times(WARM_UP), () => findRealm(lab));
  const ms = await sideBySide(15, {
    getdns: async () => (await getdns(relay.port)) - (await getdns(lab.port)),
    realmproof: () => timed(() => findRealm(relay)),
  });
  relay.close();
  for (const [name, value] of Object.entries(ms))
    note(name, value, `ms (round trips: ${Math.round(value / DELAY_MS)})`);
  target('realmproof / getdns', ms.realmproof / ms.getdns, 0.3);
}

export async function wholeProcess(lab) {
  const peers = await peersFor(lab, NAME);
  const ms = await sideBySide(40, {
    'node -e 0': () => timedProcess(process.execPath, ['-e', '0'], /^$/),
    delv: () => peers.delv(lab.port),
    'realmproof realm': () =>
      timedProcess(
        process.execPath,
        [CLI, 'realm', NAME, '--server', lab.address, '--anchors', lab.anchorFile],
        /found \(secure/,
      ),
  });
  for (const [name, value] of Object.entries(ms)) note(name, value);
  target('realmproof / node -e 0', ms['realmproof realm'] / ms['node -e 0'], 2.2);
}

// One zone before and after changes of its keys and its DS, and captures of it at chosen times.
import * as assert from 'uvu/assert';
import { createResolver, readCapture, replay, verifyCaptures } from '../../src/index.js';
import { CHAIN, responseTo } from './captures.js';
import { collect } from './checks.js';
import { ipv4, pcap, udp } from './packets.js';
import { DAY, NOW, newKey } from './signer.js';
import { createWorld, stripped, verdict } from './world.js';
import { withKeys } from './zone.js';

export const ZONE = 'example.com.';
export const WWW = 'www.example.com. A';
export const [KEYS, DS] = CHAIN;
export const [root, com, zone] = [
  { name: '.' },
  { name: 'com.' },
  { name: ZONE, records: ['@ A 192.0.2.1', 'www A 192.0.2.1'] },
].map(withKeys);
export const worldWith = (changes = {}, parent = {}) =>
  createWorld([root, { ...com, ...parent }, { ...zone, ...changes }]);
export const signed = worldWith();
export const unsignedZone = worldWith({ signed: false });
export const newZsk = worldWith({ zsk: newKey() });
export const newKeys = worldWith({ ksk: newKey(15, 257), zsk: newKey() });
export const signedOn = (day) => ({ period: { inception: NOW + day * DAY } });

export const lookup = (world, questions = [WWW, ...CHAIN]) =>
  questions.map((question) => responseTo(world, question));
/** It is for the apex, where no further DS question is needed to show that it must be signed. */
export const forged = responseTo(signed, `${ZONE} A`, stripped);
/** A file of responses that were captured `day` days after NOW, or one that has no times. */
export const on = (day, responses) =>
  pcap(
    responses.map((bytes) => ipv4(udp(bytes))),
    { time: NOW + Math.round(day * DAY) },
  );
export const undated = (responses) => Buffer.concat(responses);

export async function verify(contents, options = { atCaptureTime: true }) {
  const files = contents.map((content, i) => ({ name: String(i), open: () => content }));
  return collect(verifyCaptures(files, { ...signed.base, ...options }));
}
export const withConflict = (result) =>
  verdict(result) + (result.reason?.conflictAt ? ` conflict at ${result.reason.conflictAt}` : '');

/** The verdicts on the responses for A, which must not depend on the order of the files. */
export async function verdicts(contents, options?) {
  const ofAddresses = async (files) =>
    (await verify(files, options)).filter(({ type }) => type === 'A');
  const forward = (await ofAddresses(contents)).map(withConflict);
  const backward = (await ofAddresses(contents.toReversed())).sort(
    (a, b) => Number(b.file) - Number(a.file),
  );
  assert.equal(backward.map(withConflict), forward);
  return forward;
}
export const replaying = async (content, options = {}) =>
  createResolver({ ...signed.base, transport: replay(await readCapture(content)), ...options });

export const SECURE = 'secure answer';
export const INSECURE = 'insecure answer unsigned-delegation';
export const FORGED = 'bogus signature-missing';
export const CONFLICT = `${FORGED} conflict at ${ZONE}`;

// A zone's DNSKEY RRset as it stands on each day of a rollover.
import { DAY, NOW, restated, rr, rrsig } from './signer.js';
import { encode, questionIn } from './world.js';

export const revoked = (key) => restated(key, { flags: key.flags | 128 });
export const timeOf = (day) => NOW + Math.round(day * DAY);
export const keyLine = (key, zone = '.') =>
  `${zone} IN DNSKEY ${key.flags} 3 ${key.algorithm} ${key.bytes.toString('base64')}`;

/** Signed on `day`, for 21 days as the root's is. */
export function keySet(day, keys, signers, { zone = '.', ttl = 2 * DAY, days = 21 } = {}) {
  const records = keys.map(({ rdata }) => rr(zone, 'DNSKEY', rdata, ttl));
  const period = { inception: timeOf(day), expiration: timeOf(day + days) };
  return [...records, ...signers.map((key) => rrsig(records, key, zone, period))];
}

/** Answers from these records, whatever the type asked for. */
export const serving = (records) => async (query) => {
  const { id, name, type } = questionIn(query);
  return encode(name, type, { answer: records.filter((record) => record.name === name) }, id);
};

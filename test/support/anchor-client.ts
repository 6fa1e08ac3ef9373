// A client that updates its anchors from the DNSKEY RRsets it is shown, and the keys of its tests.
import * as node from '../../src/index.js';
import { keySet, serving, timeOf } from './rollover.js';
import { newKey, restated } from './signer.js';
import { anchorLine } from './world.js';

export const [A, B, C] = [newKey(8, 257), newKey(13, 257), newKey(15, 257)];
export const [SHA1, ZSK] = [newKey(5, 257), newKey(13)];
export const UNKNOWN = restated({ ...C, algorithm: 200 }, {});
const NAMES = new Map(
  Object.entries({ A, B, C, SHA1, ZSK, UNKNOWN }).map(([name, { tag }]) => [tag, name]),
);
export const iso = (day) => new Date(timeOf(day) * 1000).toISOString().replace('.000', '');
export const on = (day, set) => ({ now: () => timeOf(day) * 1000, transport: serving(set) });

export function client(anchors, { entry = node, ...options } = {}) {
  const self = {
    state: undefined,
    /** Gives the status and the changes in a few words. */
    async receive(day, set) {
      self.last = await entry.updateAnchors(self.state, { ...on(day, set), anchors, ...options });
      self.state = self.last.state;
      const [{ status, stale, changes }] = self.last.zones;
      const words = changes.map(({ keyTag, to }) => `${NAMES.get(keyTag)} ${to}`).sort();
      return [stale ?? status, ...words].join(', ');
    },
    see: (day, keys, signers) => self.receive(day, keySet(day, [...keys, ZSK], signers)),
    async trusts(key) {
      const resolver = entry.createResolver({
        ...on(0, keySet(0, [key], [key])),
        anchors: self.state,
      });
      return (await resolver.resolve('.', 'DNSKEY')).status === 'secure';
    },
  };
  return self;
}
export const from = (...keys) => client(keys.map((key) => anchorLine('.', key)));

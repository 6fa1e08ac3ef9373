// `anchors --update`: keeps a state file current through key rollovers.
import {
  type AnchorChange,
  RealmproofError,
  type TrackedKey,
  type ZoneUpdate,
  updateAnchors,
} from '../index.js';
import { exitFor } from './command.js';
import { aboutFile } from './files.js';
import type { Flags } from './flags.js';
import { stdout, warn } from './output.js';
import { type Session, withSession } from './session.js';
import { anchorsFrom } from './settings.js';
import { field, inCommandTerms, showDetails, statusPart } from './show.js';
import { updateFile } from './state-file.js';

const STALE = {
  'clock-went-back': 'the clock is behind the last update',
  'older-set': 'the key set is older than one seen before',
};

function changeToText({ from, to }: AnchorChange): string {
  if (to === 'pending') return from ? 'starts its wait again' : 'is new, and starts its wait';
  if (to === 'trusted') return from === 'missing' ? 'is published again' : 'is now trusted';
  if (to === 'missing') return 'is not published, and stays trusted';
  if (to === 'revoked') return 'has revoked itself';
  return from === 'pending' ? 'is no longer waited for' : 'is no longer an anchor';
}

function keyToText({ keyTag, algorithm, waitsUntil }: TrackedKey): string {
  return `key ${keyTag}, algorithm ${algorithm}${waitsUntil ? `, until ${waitsUntil}` : ''}`;
}

function show(result: ZoneUpdate): void {
  const { zone, status, changes, keys, nextUpdate } = result;
  stdout.line(`${zone} DNSKEY: `, statusPart(status), changes.length > 0 ? '' : ', no key changed');
  for (const change of changes)
    field(stdout, 'changed', `key ${change.keyTag} ${changeToText(change)}`);
  for (const key of keys) if (key.state !== 'unsupported') field(stdout, key.state, keyToText(key));
  field(stdout, 'next', `run this again at ${nextUpdate}`);
  showDetails(stdout, result);
}

function warnAbout({ zone, stale, keys }: ZoneUpdate): void {
  if (stale) warn(`${zone}: ${STALE[stale]}, so no key gains trust from it`);
  for (const key of keys.filter(({ state }) => state === 'unsupported'))
    warn(`${zone} publishes ${keyToText(key)}, which cannot be used and will not be trusted`);
}

export function update(path: string, flags: Flags): Promise<number> {
  async function run({ options, lookupOptions, responses, note }: Session): Promise<number> {
    const { zones } = await updateFile(path, async (old) => {
      const first = { anchors: flags.anchors ?? ['builtin'] };
      const anchors = old ? undefined : await anchorsFrom(first, options.now);
      return updateAnchors(old, { ...options, anchors }, lookupOptions).catch((error: unknown) => {
        const isDamaged = old && error instanceof RealmproofError && error.code === 'bad-anchors';
        throw isDamaged ? aboutFile(path, error) : error;
      });
    });
    // A Secure chain keeps one DNSKEY RRset for each zone, and would lose a revocation in another.
    if (responses.length > zones.length) note({ status: 'bogus' });
    for (const result of zones) {
      note(result);
      if (flags.json) stdout.json(inCommandTerms(result));
      else show(result);
      warnAbout(result);
    }
    return Math.max(...zones.map(({ status }) => exitFor(status, true)));
  }
  // The session's own anchors are not used. REALMPROOF_ANCHORS may name the file that is yet to be made.
  return withSession({ ...flags, anchors: ['builtin'] }, run);
}

// The command `anchors`: it lists them, checks them, or keeps a state file current through rollovers.
import { resolve } from 'node:path';
import {
  type AnchorChange,
  type AnchorCheck,
  RealmproofError,
  type TrackedKey,
  type ZoneUpdate,
  checkAnchors,
  listAnchors,
  updateAnchors,
} from '../../index.js';
import {
  type Command,
  Exit,
  type Flags,
  LOOKUP_FLAGS,
  UsageError,
  exitFor,
  expectOperands,
} from '../command.js';
import { aboutFile } from '../files.js';
import { stdout, warn } from '../output.js';
import { type Session, withSession } from '../session.js';
import { anchorPathsInEnvironment, anchorsFrom, settingsFrom } from '../settings.js';
import { field, inCommandTerms, showDetails, statusPart } from '../show.js';
import { updateFile } from '../write-file.js';

const STALE = {
  'clock-went-back': 'the clock is behind the last update',
  'older-set': 'the DNSKEY RRset is older than one seen before',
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

function showUpdate(result: ZoneUpdate): void {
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

/** Counts a zone's verdict, and prints it. */
function report<T extends ZoneUpdate | AnchorCheck>(
  { flags, statuses }: Session,
  result: T,
  show: (result: T) => void,
): void {
  statuses.add(result.status);
  if (flags.json) stdout.json(inCommandTerms(result));
  else show(result);
}

/** Only `--anchors` starts a state file, since the variable usually names the state file itself. */
function isVariablePassedOver(path: string, startFrom: string[] | undefined): boolean {
  const named = anchorPathsInEnvironment() ?? [];
  return !startFrom && named.some((one) => one !== 'builtin' && resolve(one) !== resolve(path));
}

function advisesNewAnchors({ reason }: ZoneUpdate): boolean {
  return reason?.hints?.some(({ code }) => code === 'new-anchors') ?? false;
}

function withoutNewAnchors(result: ZoneUpdate): ZoneUpdate {
  if (!result.reason) return result;
  const hints = result.reason.hints?.filter(({ code }) => code !== 'new-anchors');
  return { ...result, reason: { ...result.reason, hints: hints?.length ? hints : undefined } };
}

async function update(session: Session, path: string, startFrom?: string[]): Promise<number> {
  const { options, lookupOptions, responses } = session;
  const { zones, isNew, changed } = await updateFile(path, async (old) => {
    const first = { anchors: startFrom ?? ['builtin'] };
    const anchors = old ? undefined : await anchorsFrom(first, options.now);
    try {
      return { ...(await updateAnchors(old, { ...options, anchors }, lookupOptions)), isNew: !old };
    } catch (error) {
      const isDamaged = old && error instanceof RealmproofError && error.code === 'bad-anchors';
      throw isDamaged ? aboutFile(path, error) : error;
    }
  });
  // A plain chain keeps one DNSKEY RRset for each zone, and would lose a revocation in another.
  session.saveVerbatim = responses.length > zones.length;
  const hasOtherAnchors = isNew && isVariablePassedOver(path, startFrom);
  for (const result of zones) {
    report(session, hasOtherAnchors ? withoutNewAnchors(result) : result, showUpdate);
    warnAbout(result);
  }
  if (isNew && !changed) warn(`${path} was not made`);
  if (hasOtherAnchors)
    warn(
      'a new file starts from the built-in anchors; to start from those of REALMPROOF_ANCHORS, give them with --anchors',
    );
  if (!isNew && zones.some(advisesNewAnchors))
    warn(`new anchors count only for a new file, so delete ${path} first`);
  return Math.max(...zones.map(({ status }) => exitFor(status, true)));
}

const ADVICE = {
  trusted: 'is an anchor, and is published',
  new: 'is published, and is no anchor: add it before the zone signs with it alone',
  revoked: 'is revoked: remove its anchor',
  absent: 'is an anchor, and is not published',
};

async function list(flags: Flags): Promise<number> {
  const { anchors, now } = (await settingsFrom(flags)).options;
  for (const anchor of listAnchors({ anchors, now }).filter(({ inUse }) => inUse)) {
    const until = anchor.validUntil ? `, until ${anchor.validUntil}` : '';
    if (flags.json) stdout.json(anchor);
    else stdout.line(anchor.record, ['dim', ` ; key ${anchor.keyTag}${until}`]);
  }
  return Exit.ok;
}

function showCheck(result: AnchorCheck): void {
  stdout.line(`${result.zone} DNSKEY: `, statusPart(result.status));
  for (const { keyTag, state } of result.keys)
    field(stdout, state, `key ${keyTag} ${ADVICE[state]}`);
  showDetails(stdout, result);
}

async function check(session: Session): Promise<number> {
  const results = await checkAnchors(session.options, session.lookupOptions);
  for (const result of results) report(session, result, showCheck);
  const keys = results.flatMap((result) => result.keys);
  if (keys.some(({ state }) => state === 'new' || state === 'revoked')) return Exit.checkFailed;
  return Math.max(...results.map(({ status }) => exitFor(status, true)));
}

export const anchors: Command = {
  usage: '[--check | --update FILE]',
  examples: ['--check', '--update /var/lib/realmproof/root.key'],
  summary: 'list the trust anchors in use, check them against the published keys, or update them',
  commonFlags: ['check', 'update', 'anchors', 'json', 'server'],
  otherFlags: LOOKUP_FLAGS,
  async run({ flags, operands }) {
    expectOperands(operands, 0, 0, 'anchors [--check | --update FILE] [--anchors FILE]');
    const { update: path, anchors: startFrom } = flags;
    if (path === undefined) return flags.check ? withSession(flags, check) : list(flags);
    if (flags.check) throw new UsageError('give --check or --update, and not both');
    // The session's own anchors are not used, and REALMPROOF_ANCHORS may name a file not yet made.
    const own = { ...flags, anchors: ['builtin'] };
    return withSession(own, (session) => update(session, path, startFrom));
  },
};

import { type AnchorCheck, checkAnchors, listAnchors } from '../../index.js';
import { expectOperands } from '../arguments.js';
import { type Command, Exit, UsageError, exitFor } from '../command.js';
import { type Flags, LOOKUP_FLAGS } from '../flags.js';
import { stdout } from '../output.js';
import { withSession } from '../session.js';
import { settingsFrom } from '../settings.js';
import { field, inCommandTerms, showDetails, statusPart } from '../show.js';
import { update } from '../update-anchors.js';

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

function show(result: AnchorCheck): void {
  stdout.line(`${result.zone} DNSKEY: `, statusPart(result.status));
  for (const { keyTag, state } of result.keys)
    field(stdout, state, `key ${keyTag} ${ADVICE[state]}`);
  showDetails(stdout, result);
}

function exitForCheck({ status, keys }: AnchorCheck): number {
  return keys.some(({ state }) => state === 'new' || state === 'revoked')
    ? Exit.problems
    : exitFor(status, true);
}

export const anchors: Command = {
  usage: '[--check | --update FILE]',
  summary: 'list the trust anchors in use, check them against the published keys, or update them',
  flags: ['check', 'update', ...LOOKUP_FLAGS],
  async run({ flags, operands }) {
    expectOperands(operands, 0, 0, 'anchors [--check | --update FILE] [--anchors FILE]');
    if (flags.update !== undefined) {
      if (flags.check) throw new UsageError('give --check or --update, and not both');
      return update(flags.update, flags);
    }
    if (!flags.check) return list(flags);
    return withSession(flags, async ({ options, lookupOptions, note }) => {
      const results = await checkAnchors(options, lookupOptions);
      for (const result of results) {
        note(result);
        if (flags.json) stdout.json(inCommandTerms(result));
        else show(result);
      }
      return Math.max(...results.map(exitForCheck));
    });
  },
};

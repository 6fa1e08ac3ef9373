// The command `verify`, and its --summary, which groups what is not Secure by reason and zone.
import {
  type CaptureFile,
  type ReasonCode,
  type Status,
  type VerifyResult,
  verifyCaptures,
} from '../../index.js';
import {
  type Command,
  Exit,
  type Flags,
  UsageError,
  VALIDATION_FLAGS,
  exitFor,
  expectOperands,
} from '../command.js';
import { displayName, rereadable, withFile } from '../files.js';
import { type Part, startProgress, stdout, warn } from '../output.js';
import { anchorsFrom, clockAt, policyFrom, portsFrom } from '../settings.js';
import {
  counted,
  inCommandTerms,
  showDetails,
  showReason,
  showTotals,
  statusPart,
} from '../show.js';

/** This counts for each reason by itself, so that a flood of unsigned zones cannot crowd a Bogus one out. */
const MAX_ZONES_KEPT = 10_000;
const MAX_ZONES_SHOWN = 10;
const WORST_FIRST: readonly Status[] = ['bogus', 'indeterminate', 'insecure'];

interface Group {
  status: Status;
  code: ReasonCode;
  zone?: string;
  /** Set on the group that counts all zones that found no room. */
  otherZones?: true;
  count: number;
  /** The group's first result. */
  example: Pick<VerifyResult, 'file' | 'place' | 'name' | 'type'> & { message: string };
}

interface Summary {
  add(result: VerifyResult): void;
  /** The groups of each reason: the worst status first, and then the largest count. */
  byReason(): Group[][];
}

/** No zone has this name, since a zone's ends in a dot. */
const OTHERS = 'others';

function total(groups: readonly Group[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

function largestFirst(a: Group, b: Group): number {
  return Number(!!a.otherZones) - Number(!!b.otherZones) || b.count - a.count;
}

function worstFirst(a: readonly Group[], b: readonly Group[]): number {
  return WORST_FIRST.indexOf(a[0].status) - WORST_FIRST.indexOf(b[0].status) || total(b) - total(a);
}

export function createSummary(): Summary {
  const groupsByReason = new Map<ReasonCode, Map<string | undefined, Group>>();
  return {
    add({ status, reason, zone, file, place, name, type }) {
      if (!reason) return;
      const { code, message } = reason;
      const groups = groupsByReason.get(code) ?? new Map<string | undefined, Group>();
      groupsByReason.set(code, groups);
      const key = groups.has(zone) || groups.size < MAX_ZONES_KEPT ? zone : OTHERS;
      const where = key === OTHERS ? { otherZones: true as const } : { zone };
      const example = { file, place, name, type, message };
      const group = groups.get(key) ?? { status, code, ...where, count: 0, example };
      group.count++;
      groups.set(key, group);
    },
    byReason: () =>
      [...groupsByReason.values()]
        .map((groups) => [...groups.values()].sort(largestFirst))
        .sort(worstFirst),
  };
}

const STATUS_COLUMNS = 14;

function statusColumn(status: Status): Part {
  return statusPart(status, status.padEnd(STATUS_COLUMNS));
}

function showGroups(groups: readonly Group[], width: number, severalFiles: boolean): void {
  const { status, code } = groups[0];
  const row = (count: number, text: string): void =>
    stdout.paragraph(
      [statusColumn(status), `${String(count).padStart(width)}  `],
      text,
      STATUS_COLUMNS + width + 2,
    );
  for (const { count, zone = '(no zone)', example } of groups.slice(0, MAX_ZONES_SHOWN)) {
    const place = severalFiles ? `${example.file} ${example.place}` : example.place;
    row(count, `${zone} [${code}] first at ${place}: ${example.message}`);
  }
  const rest = groups.slice(MAX_ZONES_SHOWN);
  const atLeast = rest.at(-1)?.otherZones ? 'at least ' : '';
  if (rest.length > 0)
    row(total(rest), `in ${atLeast}${counted(rest.length, 'more zone')} [${code}]`);
}

function show(verified: VerifyResult, several: boolean): void {
  const { file, place, name, type, status, result, reason, validUntil, chain } = verified;
  const question = name
    ? `${name} ${type}${verified.referral ? ' (in a referral)' : ''}`
    : '(no question)';
  const where = several ? `${file} ${place}` : place;
  const head = `${where}: ${question}${result ? ` ${result}` : ''}`;
  const why = reason && !stdout.isTerminal ? `: ${reason.message} [${reason.code}]` : '';
  const until = validUntil ? `, valid until ${validUntil}` : '';
  stdout.paragraph([statusColumn(status)], head + why + until, STATUS_COLUMNS);
  if (reason && stdout.isTerminal) showReason(stdout, reason);
  for (const { code, message } of verified.warnings ?? []) warn(`${where}: ${message} [${code}]`);
  if (chain) showDetails(stdout, { chain });
}

async function verifyFiles(files: readonly CaptureFile[], flags: Flags): Promise<number> {
  const atCaptureTime = flags.at === 'capture';
  const now = atCaptureTime ? undefined : clockAt(flags.at);
  const anchors = await anchorsFrom(flags, now);
  const summary = flags.summary ? createSummary() : undefined;
  let read = 0;
  let count = 0;
  const progress = startProgress(() =>
    count === 0
      ? `looking for keys: ${Math.round(read / 1e6)} MB read`
      : `${count} responses judged`,
  );
  async function* withProgress(file: CaptureFile): AsyncGenerator<Uint8Array> {
    for await (const chunk of file.open() as AsyncIterable<Uint8Array>) {
      read += chunk.length;
      progress.tick();
      yield chunk;
    }
  }
  const results = verifyCaptures(
    files.map((file) => ({ name: file.name, open: () => withProgress(file) })),
    {
      ...policyFrom(flags),
      anchors,
      now,
      atCaptureTime,
      ports: portsFrom(flags),
      explain: flags.explain,
      onWarning: warn,
    },
  );

  const totals: Record<Status, number> = { secure: 0, insecure: 0, bogus: 0, indeterminate: 0 };
  let exit = -1;
  let untimely = false;
  let warned = 0;
  try {
    for await (const verified of results) {
      const result = inCommandTerms(verified);
      count++;
      totals[result.status]++;
      if (result.warnings) warned++;
      untimely ||= result.reason?.validFrom !== undefined;
      // A client asks again after a truncated reply, so that does not set the exit status.
      if (result.reason?.code !== 'truncated') exit = Math.max(exit, exitFor(result.status, true));
      if (summary) summary.add(result);
      else if (flags.json) stdout.json(result);
      else show(result, files.length > 1);
      progress.tick();
      if (stdout.closed) return Math.max(exit, Exit.ok);
    }
  } finally {
    progress.stop();
  }
  if (count === 0)
    throw new UsageError(
      `${files.map(({ name }) => name).join(', ')}: there is no DNS response to judge`,
    );
  const byReason = summary?.byReason() ?? [];
  const width = Math.max(...byReason.map((groups) => String(total(groups)).length));
  if (flags.json) for (const group of byReason.flat()) stdout.json(group);
  else for (const groups of byReason) showGroups(groups, width, files.length > 1);
  if (summary && warned > 0)
    warn(
      `resolvers may fail on ${counted(warned, 'response')} whose proof holds; leave --summary out to see why`,
    );
  if (untimely && !atCaptureTime)
    warn('some signatures do not hold at the validation time; try --at capture, or --at TIME');
  const counts = Object.entries(totals).map(([status, sum]) => `${sum} ${status}`);
  showTotals(flags, `${counted(count, 'response')}: ${counts.join(', ')}`);
  return exit < 0 ? Exit.indeterminate : exit;
}

export const verify: Command = {
  usage: 'CAPTURE...',
  examples: ['dns.pcap --at capture --summary'],
  summary: 'judge every response in captures by itself',
  commonFlags: ['at', 'summary', 'explain', 'json', 'anchors', 'port'],
  otherFlags: VALIDATION_FLAGS,
  ownHelp: {
    at: 'validate as of an ISO 8601 date, or time with its offset; the word capture judges each response as of its own time',
  },
  async run({ flags, operands }) {
    expectOperands(operands, 1, Infinity, 'verify CAPTURE...');
    if (flags.summary && flags.explain)
      throw new UsageError('--summary shows no single response, so leave --explain out');
    const files: CaptureFile[] = [];
    for (const path of operands)
      files.push({ name: displayName(path), open: await withFile(path, () => rereadable(path)) });
    return verifyFiles(files, flags);
  },
};

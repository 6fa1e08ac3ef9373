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
import { type Output, startProgress, stderr, stdout, warn } from '../output.js';
import { anchorsFrom, clockAt, policyFrom, portsFrom } from '../settings.js';
import { inCommandTerms, showDetails, statusPart } from '../show.js';

/** For each cause by itself, so that a flood of unsigned zones cannot crowd a Bogus one out. */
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
  /** The groups of each cause: the worst status first, and then the largest count. */
  causes(): Group[][];
}

/** No zone has this name, since a zone's ends in a dot. */
const OTHERS = 'others';

function total(groups: readonly Group[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

export function createSummary(): Summary {
  const causes = new Map<ReasonCode, Map<string | undefined, Group>>();
  return {
    add({ status, reason, zone, file, place, name, type }) {
      if (!reason) return;
      const { code, message } = reason;
      const groups = causes.get(code) ?? new Map<string | undefined, Group>();
      causes.set(code, groups);
      const key = groups.has(zone) || groups.size < MAX_ZONES_KEPT ? zone : OTHERS;
      const group = groups.get(key);
      if (group) group.count++;
      else
        groups.set(key, {
          status,
          code,
          ...(key === OTHERS ? { otherZones: true } : { zone }),
          count: 1,
          example: { file, place, name, type, message },
        });
    },
    causes: () =>
      [...causes.values()]
        .map((groups) =>
          [...groups.values()].sort(
            (a, b) => Number(!!a.otherZones) - Number(!!b.otherZones) || b.count - a.count,
          ),
        )
        .sort(
          (a, b) =>
            WORST_FIRST.indexOf(a[0].status) - WORST_FIRST.indexOf(b[0].status) ||
            total(b) - total(a),
        ),
  };
}

function showSummary(out: Output, causes: readonly Group[][], severalFiles: boolean): void {
  const width = Math.max(...causes.map((groups) => String(total(groups)).length));
  for (const groups of causes) {
    const { status, code } = groups[0];
    const row = (count: number, zone: string, detail = ''): void =>
      out.line(
        statusPart(status, status.padEnd(14)),
        `${String(count).padStart(width)}  ${zone} [${code}]${detail}`,
      );
    for (const { count, zone = '(no zone)', example } of groups.slice(0, MAX_ZONES_SHOWN))
      row(
        count,
        zone,
        ` first at ${severalFiles ? `${example.file} ` : ''}${example.place}: ${example.message}`,
      );
    const rest = groups.slice(MAX_ZONES_SHOWN);
    if (rest.length > 0)
      row(
        total(rest),
        `in ${rest.at(-1)?.otherZones ? 'at least ' : ''}${rest.length} more zone${rest.length === 1 ? '' : 's'}`,
      );
  }
}

function show(
  { file, place, name, type, status, result, reason, chain }: VerifyResult,
  several: boolean,
): void {
  const question = name ? `${name} ${type}` : '(no question)';
  const detail = `${result ? ` ${result}` : ''}${reason ? `: ${reason.message} [${reason.code}]` : ''}`;
  stdout.line(
    statusPart(status, status.padEnd(14)),
    `${several ? `${file} ` : ''}${place}: ${question}${detail}`,
  );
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
  async function* counted(file: CaptureFile): AsyncGenerator<Uint8Array> {
    for await (const chunk of file.open() as AsyncIterable<Uint8Array>) {
      read += chunk.length;
      progress.tick();
      yield chunk;
    }
  }
  const results = verifyCaptures(
    files.map((file) => ({ name: file.name, open: () => counted(file) })),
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
  try {
    for await (const verified of results) {
      const result = inCommandTerms(verified);
      count++;
      totals[result.status]++;
      untimely ||= result.reason?.validFrom !== undefined;
      // A client asks again after a truncated reply, so that is no finding by itself.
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
  const causes = summary?.causes() ?? [];
  if (flags.json) for (const group of causes.flat()) stdout.json(group);
  else showSummary(stdout, causes, files.length > 1);
  if (untimely && !atCaptureTime)
    warn('some signatures do not hold at the validation time; try --at capture, or --at TIME');
  stdout.flush();
  const counts = Object.entries(totals).map(([status, total]) => `${total} ${status}`);
  (flags.json ? stderr : stdout).line(
    `${count} response${count === 1 ? '' : 's'}: ${counts.join(', ')}`,
  );
  return exit < 0 ? Exit.indeterminate : exit;
}

export const verify: Command = {
  usage: 'CAPTURE...',
  summary: 'judge every response in captures by itself',
  flags: ['summary', 'port', ...VALIDATION_FLAGS],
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

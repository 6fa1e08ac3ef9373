import { type CaptureFile, type Status, type VerifyResult, verifyCaptures } from '../../index.js';
import { expectOperands } from '../arguments.js';
import { type Command, Exit, UsageError, exitFor } from '../command.js';
import { displayName, rereadable, withFile } from '../files.js';
import { type Flags, VALIDATION_FLAGS } from '../flags.js';
import { stderr, stdout, warn } from '../output.js';
import { startProgress } from '../progress.js';
import { anchorsFrom, clockAt, policyFrom, portsFrom } from '../settings.js';
import { inCommandTerms, showDetails, statusPart } from '../show.js';
import { createSummary, showSummary } from '../summary.js';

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

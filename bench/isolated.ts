// A row that needs port 53 or a resolv.conf of its own runs as a program in a private namespace.
import { run } from '../test/support/command.js';

const isolated = (...command: string[]) => run('bash', ['scripts/isolated.sh', ...command]);

/** Runs `file` with the row's name and the benchmark's flags, and prints what it printed. */
export async function runIsolated(file: string, row: string): Promise<void> {
  const trial = await isolated('true');
  if (trial.status !== 0) {
    console.log('  Left out: it needs port 53 in a private namespace, and that needs root.');
    console.log(`  scripts/isolated.sh said: ${trial.stderr.trim()}`);
    return;
  }
  const flags = process.argv.slice(2).filter((word) => word.startsWith('--'));
  const args = [...process.execArgv, file, row, ...flags];
  const { status, stdout, stderr } = await isolated(process.execPath, ...args);
  if (status !== 0) throw new Error(`the row ${row} failed: ${stderr}`);
  process.stdout.write(stdout);
}

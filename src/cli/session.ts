// What every command that looks something up shares: the resolver, --explain and --save.
import {
  type LookupOptions,
  type NodeResolver,
  type Status,
  createResolver,
  writeCapture,
} from '../index.js';
import type { Flags } from './flags.js';
import { type Settings, settingsFrom } from './settings.js';
import { writeAtomically } from './write-file.js';

interface Verdict {
  status: Status;
  reason?: { code: string; message: string; validFrom?: string; validUntil?: string };
}

type Ask<T> = (resolver: NodeResolver, options: LookupOptions) => Promise<T>;

export interface Session extends Settings {
  /** The responses used so far, if a flag asks for them. */
  responses: Uint8Array[];
  lookupOptions: LookupOptions;
  look<T extends Verdict>(ask: Ask<T>): Promise<T>;
  /** Counts a verdict that was reached without `look`. */
  note: (result: Verdict) => void;
}

/** Each try moves into the period of one more signature, and a chain has few. */
const MAX_TIMES_TRIED = 12;

/** Looks for a time at which a capture's proof holds, starting with the capture's own. */
async function timeThatHolds(
  { options, capturedAt }: Settings,
  ask: Ask<Verdict>,
  failed: Verdict,
): Promise<string | undefined> {
  const askAt = (time: string): Promise<Verdict> =>
    ask(createResolver({ ...options, now: () => Date.parse(time) }), {});
  const holds = ({ status }: Verdict): boolean => status === 'secure' || status === 'insecure';
  if (capturedAt && holds(await askAt(capturedAt))) return 'capture';

  let { reason } = failed;
  let now = options.now();
  for (let tries = 0; tries < MAX_TIMES_TRIED && reason?.validFrom && reason.validUntil; tries++) {
    const time = now < Date.parse(reason.validFrom) ? reason.validFrom : reason.validUntil;
    now = Date.parse(time);
    if (now < 0) break;
    const result = await askAt(time);
    if (holds(result)) return time;
    ({ reason } = result);
  }
  return undefined;
}

/** Runs `use`, and then writes --save, whatever the verdicts were. */
export async function withSession<T>(
  flags: Flags,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const settings = await settingsFrom(flags);
  const resolver = createResolver(settings.options);
  const responses: Uint8Array[] = [];
  const statuses = new Set<Status>();
  const saving = flags.save !== undefined || flags['save-vector'] !== undefined;
  const lookupOptions = {
    explain: flags.explain,
    onResponse: saving ? (bytes: Uint8Array) => void responses.push(bytes) : undefined,
  };
  const note = ({ status }: Verdict): void => void statuses.add(status);

  async function look<R extends Verdict>(ask: Ask<R>): Promise<R> {
    const result = await ask(resolver, lookupOptions);
    note(result);
    if (result.reason?.code === 'timeout' && !result.reason.message.includes('--server'))
      result.reason.message +=
        '; if this network blocks EDNS or TCP, try another server with --server';
    if (!result.reason?.validFrom) return result;
    const time = flags.capture && (await timeThatHolds(settings, ask, result));
    if (time) result.reason.message += `; the proof holds with --at ${time}`;
    else if (flags.at === undefined && !flags.capture)
      result.reason.message += "; check this machine's clock";
    return result;
  }

  try {
    const result = await use({ ...settings, responses, lookupOptions, look, note });
    if (flags.save !== undefined && statuses.size > 0) {
      const format = /\.chain$/i.test(flags.save) ? 'chain' : 'json';
      const secure = statuses.size === 1 && statuses.has('secure');
      writeAtomically(
        flags.save,
        writeCapture(responses, { format, secure, now: settings.options.now }),
      );
    }
    return result;
  } finally {
    resolver.close();
  }
}

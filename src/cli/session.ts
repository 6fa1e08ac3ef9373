// What every command that looks something up shares: the resolver, --explain, --save and
// --save-vector.
import {
  type Hint,
  type LookupOptions,
  type NodeResolver,
  type RealmOptions,
  type RealmResult,
  type Reason,
  type ResolveResult,
  type Status,
  createResolver,
  listAnchors,
  writeCapture,
} from '../index.js';
import type { Flags } from './command.js';
import { type Settings, policyFrom, settingsFrom } from './settings.js';
import { inCommandTerms } from './show.js';
import { writeAtomically } from './write-file.js';

interface AnyResult {
  status: Status;
  reason?: Reason<string>;
}

type Ask<T> = (resolver: NodeResolver, options: LookupOptions) => Promise<T>;

export interface Session extends Settings {
  /** The responses used so far, if a flag asks for them. */
  responses: Uint8Array[];
  lookupOptions: LookupOptions;
  look<T extends AnyResult>(ask: Ask<T>): Promise<T>;
  /** Counts a verdict that was reached without `look`. */
  note: (result: AnyResult) => void;
}

/** Each try moves into the period of one more signature, and a chain has few. */
const MAX_TIMES_TRIED = 12;

/** Looks for a time at which a capture's proof holds, starting with the capture's own. */
async function timeThatHolds(
  { options, capturedAt }: Settings,
  ask: Ask<AnyResult>,
  failed: AnyResult,
): Promise<string | undefined> {
  const askAt = (time: string): Promise<AnyResult> =>
    ask(createResolver({ ...options, now: () => Date.parse(time) }), {});
  const holds = ({ status }: AnyResult): boolean => status === 'secure' || status === 'insecure';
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
  const note = ({ status }: AnyResult): void => void statuses.add(status);

  async function look<R extends AnyResult>(ask: Ask<R>): Promise<R> {
    const result = await ask(resolver, lookupOptions);
    note(result);
    const hint = result.reason && (await hintFor(ask, result));
    return inCommandTerms(result, hint);
  }

  /** What only the command can suggest, since it knows where the time and the responses came from. */
  async function hintFor(ask: Ask<AnyResult>, result: AnyResult): Promise<Hint | undefined> {
    const { code, validFrom, hints = [] } = result.reason as Reason<string>;
    if (code === 'timeout' && !hints.some((hint) => hint.code === 'another-server'))
      return { code: 'blocked-network' };
    if (!validFrom) return undefined;
    if (!flags.capture) return flags.at === undefined ? { code: 'check-clock' } : undefined;
    const at = await timeThatHolds(settings, ask, result);
    return at === undefined ? undefined : { code: 'validation-time', at };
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

/** Writes a lookup and its result as a file that `realmproof vectors` runs. */
function saveVector(
  flags: Flags,
  { options, responses }: Session,
  description: string,
  test: object,
): void {
  const path = flags['save-vector'];
  if (path === undefined) return;
  const { anchors, now, fallbackPastOtherTxt } = options;
  const capture = JSON.parse(new TextDecoder().decode(writeCapture(responses, { now })));
  const vector = {
    format: 'realmproof-vector/1',
    description,
    anchors: listAnchors({ anchors, now }).flatMap(({ inUse, record }) => (inUse ? record : [])),
    at: capture.capturedAt,
    options: { ...policyFrom(flags), fallbackPastOtherTxt },
    ...test,
    responses: capture.responses,
  };
  writeAtomically(path, `${JSON.stringify(vector, null, 1)}\n`);
}

export function saveResolveVector(
  flags: Flags,
  session: Session,
  { name, type, status, result }: ResolveResult,
): void {
  saveVector(flags, session, `${name} ${type} is ${status}`, {
    // A vector's name is read as the command reads it, so a colon in a label must be no port.
    resolve: { name: name.replaceAll(':', '\\058'), type },
    expect: { status, result },
  });
}

export function saveRealmVector(
  flags: Flags,
  session: Session,
  { service, method }: RealmOptions,
  result: RealmResult,
): void {
  const { name, procedure, outcome, status, source, realms, principals } = result;
  saveVector(flags, session, `The realm of ${name}: ${outcome}`, {
    realm: { name, procedure, service, method },
    expect: { outcome, status, source, realms, principals },
  });
}

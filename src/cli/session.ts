// What every command that looks something up shares: the resolver, --explain, --save and
// --save-vector.
import {
  type Anchors,
  type Hint,
  type LookupOptions,
  type NodeResolver,
  type Reason,
  type Status,
  createResolver,
  decodeText,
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
  flags: Flags;
  resolver: NodeResolver;
  /** The responses used so far, if a flag asks for them. */
  responses: Uint8Array[];
  lookupOptions: LookupOptions;
  /** The verdicts so far. `look` adds its own, and --save writes nothing unless there is one. */
  statuses: Set<Status>;
  /** Makes a saved chain carry the whole responses, even if every verdict is Secure. */
  saveVerbatim: boolean;
}

/** Each try moves into the period of one more signature, and a chain has few. */
const MAX_TIMES_TRIED = 12;

/** Looks for a time at which a capture's proof holds, starting with the capture's own. */
async function timeThatHolds(
  { options, capturedAt }: Settings,
  ask: Ask<AnyResult>,
  firstReason: Reason<string>,
): Promise<string | undefined> {
  const askAt = (time: string): Promise<AnyResult> =>
    ask(createResolver({ ...options, now: () => Date.parse(time) }), {});
  const holds = ({ status }: AnyResult): boolean => status === 'secure' || status === 'insecure';
  if (capturedAt && holds(await askAt(capturedAt))) return 'capture';

  let reason: Reason<string> | undefined = firstReason;
  let now = options.now();
  for (let tries = 0; tries < MAX_TIMES_TRIED && reason?.validFrom && reason.validUntil; tries++) {
    const time = now < Date.parse(reason.validFrom) ? reason.validFrom : reason.validUntil;
    now = Date.parse(time);
    if (now < 0) break;
    const result = await askAt(time);
    if (holds(result)) return time;
    reason = result.reason;
  }
  return undefined;
}

/** What only the command can suggest, since it knows where the time and the responses came from. */
async function hintFor(
  session: Session,
  ask: Ask<AnyResult>,
  reason: Reason<string>,
): Promise<Hint | undefined> {
  const { code, validFrom, hints = [] } = reason;
  if (
    code === 'timeout' &&
    !hints.some((hint) => hint.code === 'another-server' || hint.code === 'encrypted-server')
  )
    return { code: 'blocked-network' };
  if (!validFrom || !session.flags.capture) return undefined;
  const at = await timeThatHolds(session, ask, reason);
  return at === undefined ? undefined : { code: 'validation-time', at };
}

/** Makes one lookup, and gives its result with the reason worded for the command line. */
export async function look<T extends AnyResult>(session: Session, ask: Ask<T>): Promise<T> {
  const result = await ask(session.resolver, session.lookupOptions);
  session.statuses.add(result.status);
  const { reason } = result;
  // The library cannot tell a time given with --at from the machine's own.
  if (reason?.hints && session.flags.at !== undefined) {
    reason.hints = reason.hints.filter(({ code }) => code !== 'check-clock');
    if (reason.hints.length === 0) delete reason.hints;
  }
  return inCommandTerms(result, reason && (await hintFor(session, ask, reason)));
}

function saveCapture({ flags, options, responses, statuses, saveVerbatim }: Session): void {
  if (flags.save === undefined || statuses.size === 0) return;
  const format = /\.chain$/i.test(flags.save) ? 'chain' : 'json';
  const secure = !saveVerbatim && statuses.size === 1 && statuses.has('secure');
  writeAtomically(flags.save, writeCapture(responses, { format, secure, now: options.now }));
}

/** Runs `use`, and then writes --save, whatever the verdicts were. */
export async function withSession<T>(
  flags: Flags,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const settings = await settingsFrom(flags);
  const responses: Uint8Array[] = [];
  const saving = flags.save !== undefined || flags['save-vector'] !== undefined;
  const onResponse = saving ? (bytes: Uint8Array) => responses.push(bytes) : undefined;
  const session: Session = {
    ...settings,
    flags,
    resolver: createResolver(settings.options),
    responses,
    lookupOptions: { explain: flags.explain, onResponse },
    statuses: new Set(),
    saveVerbatim: false,
  };
  try {
    const result = await use(session);
    saveCapture(session);
    return result;
  } finally {
    session.resolver.close();
  }
}

/**
 * `listAnchors` leaves out the keys that a state file has as revoked, but a verdict can rest on them.
 * Their lines, in the auto-trust states 4 and 5, are copied as they stand.
 */
function revokedKeyLines(anchors: Anchors = []): string[] {
  const lines = [anchors].flat().flatMap((content) => decodeText(content).split(/[\r\n]/));
  return lines.filter((line) => /^[^;#]+;.*;state=[45]\b/.test(line));
}

/** Writes --save-vector. `test` is the vector's question, and what it must give. */
export function saveVector(session: Session, description: string, test: object): void {
  const { flags, options, responses } = session;
  const path = flags['save-vector'];
  if (path === undefined) return;
  const { anchors, now, fallbackPastOtherTxt } = options;
  const capture = JSON.parse(decodeText(writeCapture(responses, { now })));
  const inUse = listAnchors({ anchors, now }).filter((anchor) => anchor.inUse);
  const vector = {
    format: 'realmproof-vector/1',
    description,
    anchors: [...inUse.map(({ record }) => record), ...revokedKeyLines(anchors)],
    at: capture.capturedAt,
    options: { ...policyFrom(flags), fallbackPastOtherTxt },
    ...test,
    responses: capture.responses,
  };
  writeAtomically(path, `${JSON.stringify(vector, null, 1)}\n`);
}

// Finding the realms of many names, which `realm`, `krb5-conf` and `exec` all do.
import {
  type Method,
  type RealmOptions,
  type RealmResult,
  RealmproofError,
  decodeText,
} from '../index.js';
import { UsageError, exitFor } from './command.js';
import { readWhole } from './files.js';
import type { Flags } from './flags.js';
import { isTerminal } from './output.js';
import { startProgress } from './progress.js';
import type { Session } from './session.js';

/** How many lookups may be ahead of the one whose result is due. */
const WINDOW = 4096;
const MAX_LIST_BYTES = 256 << 20;

export interface Named {
  name: string;
  /** Says where in a list the name stood, for a message. */
  place: string;
  /** The service that the name implies, if none is given. */
  service?: string;
}

export function realmOptionsFrom({
  service = [],
  prefer,
  domain,
  srv,
  method,
}: Flags): RealmOptions {
  if (service.length > 1) throw new UsageError('--service may be given only once');
  if (domain && srv)
    throw new UsageError('--srv implies the domain procedure, so leave --domain out');
  return {
    service: service[0],
    prefer,
    procedure: srv ? 'srv' : domain ? 'domain' : undefined,
    method: method?.split(',').map((word) => word.trim() as Method),
  };
}

/** The operands. `-`, or none at all, stands for a list on standard input: a name on each line. */
export async function namesFrom(operands: readonly string[], usage: string): Promise<Named[]> {
  const names: Named[] = [];
  for (const operand of operands.length > 0 || isTerminal(0) ? operands : ['-']) {
    if (operand !== '-') {
      names.push({ name: operand, place: '' });
      continue;
    }
    for (const [i, line] of decodeText(await readWhole('-', MAX_LIST_BYTES))
      .split(/\r{0,2}\n|\r/)
      .entries()) {
      // Comments go, and so do the quotes that a spreadsheet puts round a cell.
      const name = line
        .replace(/(^|\s)#.*/, '')
        .trim()
        .replace(/^"(.*)"$/, '$1');
      if (name !== '') names.push({ name, place: `standard input: line ${i + 1}: ` });
    }
  }
  if (names.length === 0) throw new UsageError(`no name was given; usage: realmproof ${usage}`);
  return names;
}

/** Looks the names up concurrently, and gives the results in order. A bad name gives its error. */
export async function* findRealms(
  session: Session,
  names: readonly Named[],
  options: RealmOptions,
): AsyncGenerator<RealmResult | UsageError> {
  const start = ({ name, place, service }: Named): Promise<RealmResult | UsageError> => {
    const lookup = session
      .look((resolver, lookupOptions) =>
        resolver.findRealm(name, {
          ...options,
          service: options.service ?? service,
          ...lookupOptions,
        }),
      )
      .catch((error: unknown) => {
        if (!(error instanceof RealmproofError) || error.code !== 'bad-name') throw error;
        const hasColumns = place !== '' && /[\s,;|]/.test(name);
        return new UsageError(place + error.message + (hasColumns ? '; give one name a line' : ''));
      });
    // It is awaited when its turn comes, or not at all if an earlier one has thrown.
    lookup.catch(() => undefined);
    return lookup;
  };
  let done = 0;
  const progress =
    names.length > 1
      ? startProgress(() => `${done} of ${names.length} names looked up`)
      : undefined;
  try {
    const running = names.slice(0, WINDOW).map(start);
    for (let next = WINDOW; running.length > 0; next++) {
      const result = await (running.shift() as Promise<RealmResult | UsageError>);
      if (next < names.length) running.push(start(names[next]));
      yield result;
      done++;
      progress?.tick();
    }
  } finally {
    progress?.stop();
  }
}

export function exitForRealm({ status, outcome }: RealmResult): number {
  return exitFor(status, outcome === 'found');
}

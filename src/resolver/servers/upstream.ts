// Chooses among the servers: asks the best first, adds the next when it fails or is slow, and
// remembers for a while which ones let it down.
import type { Cancel, Channel } from '../../transport/channel.js';
import type { Question } from '../../wire/message.js';
import { type Reply, whyUnusable } from '../../wire/reply.js';

const DEMOTION_MS = 60_000;

export interface Query {
  /** Never rejects. It gives nothing when every server has failed. */
  reply: Promise<Reply | undefined>;
  /** What each server has done so far. */
  report: () => string;
  cancel: Cancel;
}

export interface Upstream {
  readonly serverCount: number;
  /** Asks the servers that are not named in `skip`. */
  ask(question: Question, skip: readonly string[]): Query;
  /** Puts a server behind the others. */
  demote: (name: string) => void;
  close: () => void;
}

/** `patienceMs` is how long a server is waited for before the next one is asked as well. */
export function createUpstream(listed: readonly Channel[], patienceMs: number): Upstream {
  // Whoever can block an encrypted server must not get to read the queries instead.
  const firstEncrypted = listed.findIndex(({ encrypted }) => encrypted);
  const channels = listed.filter(
    ({ encrypted }, i) => encrypted || firstEncrypted < 0 || i < firstEncrypted,
  );
  const barred = listed
    .filter((channel) => !channels.includes(channel))
    .map(
      ({ name }) =>
        `${name} was not asked, since a plain server never stands in for an encrypted one`,
    );

  const demotedUntil = new Map<string, number>();
  const demote = (name: string): void =>
    void demotedUntil.set(name, performance.now() + DEMOTION_MS);

  function ranked(skip: readonly string[]): Channel[] {
    const allowed = channels.filter(({ name }) => !skip.includes(name));
    if (demotedUntil.size === 0) return allowed;
    const now = performance.now();
    const rank = ({ name }: Channel): number => Math.max(now, demotedUntil.get(name) ?? 0);
    return allowed.sort((a, b) => rank(a) - rank(b));
  }

  function ask(question: Question, skip: readonly string[]): Query {
    const candidates = ranked(skip);
    const attempts: { name: string; problem: string; cancel: Cancel }[] = [];
    let failures = 0;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let resolve: (reply: Reply | undefined) => void;
    const reply = new Promise<Reply | undefined>((settle) => (resolve = settle));

    function cancel(): void {
      clearTimeout(timer);
      for (const attempt of attempts) attempt.cancel();
    }

    function askNext(): void {
      clearTimeout(timer);
      if (failures === candidates.length) resolve(undefined);
      const place = attempts.length;
      const channel = candidates[place];
      if (!channel) return;
      const note = (problem: string): void => void (attempts[place].problem = problem);
      const fail = (problem: string): void => {
        note(problem);
        failures++;
        askNext();
      };
      const stop = channel.send(question, {
        note,
        fail,
        reply(message) {
          const problem = whyUnusable(message);
          if (problem) return fail(problem);
          // A server is blamed only when another does better, since the name itself may be broken.
          for (const overtaken of attempts.slice(0, place)) demote(overtaken.name);
          cancel();
          resolve({ message, server: channel.name });
        },
      });
      attempts.push({ name: channel.name, problem: 'did not answer', cancel: stop });
      if (attempts.length < candidates.length) timer = setTimeout(askNext, patienceMs);
    }

    askNext();
    const report = (): string =>
      [...attempts.map(({ name, problem }) => `${name} ${problem}`), ...barred].join('; ');
    return { reply, report, cancel };
  }

  return {
    serverCount: channels.length,
    ask,
    demote,
    close: () => listed.forEach((channel) => channel.close()),
  };
}

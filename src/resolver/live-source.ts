// Feeds the validator from the network, for one question.
import type { Query, Upstream } from '../transport/upstream.js';
import { homeOf } from '../validator/records/response.js';
import { Failure } from '../validator/state/failure.js';
import { LIMITS, type Tally } from '../validator/state/limits.js';
import type { Setup } from '../validator/state/run.js';
import { type Question, questionKey, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, labelCount, sameName } from '../wire/name.js';
import type { Reply } from '../wire/reply.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import { GUESS_DEPTH, type Neighbours, likelyZone, uncachedChain } from './guess.js';
import { judgeInTurn } from './second-opinion.js';
import type { TrackedSource } from './validation.js';

/** A broken zone and a dead second server must not take the whole deadline each time. */
const SECOND_OPINION_MS = 3000;

export interface Network {
  upstream: Upstream;
  /** Absent when guessing is turned off. */
  neighbours: Neighbours | undefined;
}

/** Whether the guesses for `known` have already reached `name`. */
function isCovered(name: Name, known: Name): boolean {
  return labelCount(name) <= GUESS_DEPTH ? isAtOrBelow(known, name) : sameName(known, name);
}

export function liveSource(
  setup: Setup,
  { upstream, neighbours }: Network,
  deadline: Deadline,
  now: number,
  spentByCall: Tally,
): TrackedSource {
  const sent = new Map<string, Query>();
  const expected: Name[] = [];
  let ended = false;
  /** What the other servers did, once they have failed to give a second opinion. */
  let othersFailed: string | undefined;

  function send(question: Question, skip: readonly string[]): Query | undefined {
    const key = questionKey(question) + skip.join(' ');
    if (!sent.has(key) && !ended && !deadline.over) sent.set(key, upstream.ask(question, skip));
    return sent.get(key);
  }

  function expect(name: Name): void {
    if (!neighbours || expected.some((known) => isCovered(name, known))) return;
    expected.push(name);
    for (const question of uncachedChain(setup, name, now)) {
      if (spentByCall.guesses >= LIMITS.guesses) return;
      const before = sent.size;
      send(question, []);
      spentByCall.guesses += sent.size - before;
    }
  }

  async function replyTo(query: Pick<Query, 'reply'> | undefined): Promise<Reply | undefined> {
    const reply = await deadline.wait(query?.reply ?? Promise.resolve(undefined));
    if (!reply) source.outage = true;
    return reply;
  }

  function unavailable(question: Question, query: Query | undefined): Failure {
    const cause = query?.report() ?? 'the time ran out before it could be asked';
    const message = `no answer${deadline.over ? ' in time' : ''} for ${questionToText(question)}: ${cause}`;
    return new Failure(deadline.over ? 'timeout' : 'server-failure', message, question);
  }

  async function secondOpinion(
    question: Question,
    rejected: readonly Reply[],
  ): Promise<Reply | undefined> {
    if (rejected.length >= upstream.serverCount || othersFailed !== undefined) return undefined;
    const query = send(
      question,
      rejected.map(({ server }) => server),
    );
    if (!query) return replyTo(query);
    let timer: ReturnType<typeof setTimeout> | undefined;
    const tooLate = new Promise<undefined>(
      (resolve) => (timer = setTimeout(() => resolve(undefined), SECOND_OPINION_MS)),
    );
    const reply = await replyTo({ reply: Promise.race([query.reply, tooLate]) }).finally(() =>
      clearTimeout(timer),
    );
    if (!reply) othersFailed = `; ${query.report()}`;
    return reply;
  }

  async function ask<T>(question: Question, judge: (reply: Reply) => Promise<T>): Promise<T> {
    const opensChain =
      sent.size === 0 || (question.type !== Type.DS && question.type !== Type.DNSKEY);
    const query = send(question, []);
    if (opensChain && neighbours) expect(likelyZone(neighbours, homeOf(question), now));
    const first = await replyTo(query);
    if (!first) throw unavailable(question, query);

    return judgeInTurn(
      {
        first,
        next: (rejected) => secondOpinion(question, rejected),
        settle(used, discredited) {
          source.used.push(used.message.bytes);
          for (const { server } of discredited) upstream.demote(server);
        },
        blame: (rejected) =>
          ` (as sent by ${rejected.map(({ server }) => server).join(' and ')}${othersFailed ?? ''})`,
      },
      judge,
    );
  }

  const source: TrackedSource = {
    ask,
    expect,
    lookahead: neighbours ? GUESS_DEPTH : 1,
    used: [],
    outage: false,
    end() {
      ended = true;
      for (const query of sent.values()) query.cancel();
    },
  };
  return source;
}

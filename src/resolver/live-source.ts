// Feeds the validator from the network, for one question.
import type { Query, Upstream } from '../transport/upstream.js';
import { LIMITS } from '../validator/limits.js';
import { Failure } from '../validator/reason.js';
import { homeOf } from '../validator/response.js';
import type { Setup } from '../validator/run.js';
import { type Question, questionKey, questionToText } from '../wire/message.js';
import { type Name, nameKey } from '../wire/name.js';
import type { Reply } from '../wire/reply.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import { GUESS_DEPTH, type Neighbours, likelyZone, uncachedChain } from './guess.js';
import type { TrackedSource } from './judgment.js';
import { judgeInTurn } from './second-opinion.js';

export interface Network {
  upstream: Upstream;
  /** Absent when guessing is turned off. */
  neighbours: Neighbours | undefined;
}

export function liveSource(
  setup: Setup,
  { upstream, neighbours }: Network,
  deadline: Deadline,
  now: number,
): TrackedSource {
  const sent = new Map<string, Query>();
  const expected = new Set<string>();
  let guesses = 0;
  let ended = false;

  function send(question: Question, skip: readonly string[]): Query | undefined {
    const key = questionKey(question) + skip.join(' ');
    if (!sent.has(key) && !ended && !deadline.over) sent.set(key, upstream.ask(question, skip));
    return sent.get(key);
  }

  function expect(name: Name): void {
    if (!neighbours || expected.size === expected.add(nameKey(name)).size) return;
    for (const question of uncachedChain(setup, name, now)) {
      if (guesses >= LIMITS.guesses) return;
      const before = sent.size;
      send(question, []);
      guesses += sent.size - before;
    }
  }

  async function replyTo(query: Query | undefined): Promise<Reply | undefined> {
    const reply = await deadline.wait(query?.reply ?? Promise.resolve(undefined));
    if (!reply) source.outage = true;
    return reply;
  }

  function unavailable(question: Question, query: Query | undefined): Failure {
    const cause = query?.report() ?? 'the time ran out before it could be asked';
    const message = `no answer${deadline.over ? ' in time' : ''} for ${questionToText(question)}: ${cause}`;
    return new Failure(deadline.over ? 'timeout' : 'server-failure', message, question);
  }

  async function ask<T>(question: Question, judge: (reply: Reply) => Promise<T>): Promise<T> {
    const opensChain =
      sent.size === 0 || (question.type !== Type.DS && question.type !== Type.DNSKEY);
    let query = send(question, []);
    if (opensChain && neighbours) expect(likelyZone(neighbours, homeOf(question), now));
    const first = await replyTo(query);
    if (!first) throw unavailable(question, query);

    let others = '';
    return judgeInTurn(
      {
        first,
        async next(rejected) {
          if (rejected.length >= upstream.serverCount) return undefined;
          query = send(
            question,
            rejected.map(({ server }) => server),
          );
          const reply = await replyTo(query);
          if (!reply && query) others = `; ${query.report()}`;
          return reply;
        },
        settle(used, discredited) {
          source.used.push(used.message.bytes);
          for (const { server } of discredited) upstream.demote(server);
        },
        blame: (rejected) =>
          ` (as sent by ${rejected.map(({ server }) => server).join(' and ')}${others})`,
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

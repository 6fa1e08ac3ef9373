// Feeds the validator from the network, for one question.
import { type Response, homeOf, readResponse } from '../validator/records/response.js';
import { Failure } from '../validator/state/failure.js';
import { LIMITS, createBudget } from '../validator/state/limits.js';
import { startRun } from '../validator/state/run.js';
import { type Question, questionKey, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, labelCount, sameName } from '../wire/name.js';
import type { Reply } from '../wire/reply.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import {
  GUESS_DEPTH,
  type Neighbours,
  likelyZone,
  noteNeighbours,
  uncachedChain,
} from './guess.js';
import { searching } from './search.js';
import { firstThatHolds } from './second-opinion.js';
import { shareQueries } from './servers/shared-queries.js';
import type { Query, Upstream } from './servers/upstream.js';
import { type Occasion, type Origin, type Validation, runValidator } from './validation.js';

/** A broken zone and a dead second server must not take the whole deadline each time. */
const SECOND_OPINION_MS = 3000;

interface Network {
  upstream: Upstream;
  /** Absent when guessing is turned off. */
  neighbours: Neighbours | undefined;
}

export function liveOrigin(servers: Upstream, neighbours: Neighbours | undefined): Origin {
  const network = { upstream: shareQueries(servers), neighbours };
  return { validate: (...args) => validateLive(network, ...args), close: servers.close };
}

/** Whether the guesses for `known` have already reached `name`. */
function isCovered(name: Name, known: Name): boolean {
  return labelCount(name) <= GUESS_DEPTH ? isAtOrBelow(known, name) : sameName(known, name);
}

async function validateLive(
  { upstream, neighbours }: Network,
  asked: Question,
  { setup, now, spentByCall }: Occasion,
  deadline: Deadline,
): Promise<Validation> {
  const used: Uint8Array[] = [];
  let outage = false;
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
    if (!reply) outage = true;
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

  async function ask<T>(
    question: Question,
    authenticate: (response: Response) => Promise<T>,
  ): Promise<T> {
    const opensChain =
      sent.size === 0 || (question.type !== Type.DS && question.type !== Type.DNSKEY);
    const query = send(question, []);
    if (opensChain && neighbours) expect(likelyZone(neighbours, homeOf(question), now));
    const first = await replyTo(query);
    if (!first) throw unavailable(question, query);

    return firstThatHolds(
      {
        first,
        next: (rejected) => secondOpinion(question, rejected),
        settle({ message }, discredited) {
          used.push(message.bytes);
          for (const { server } of discredited) upstream.demote(server);
        },
        blame: (rejected) =>
          ` (as sent by ${rejected.map(({ server }) => server).join(' and ')}${othersFailed ?? ''})`,
      },
      ({ message }) => authenticate(readResponse(message)),
    );
  }

  try {
    const source = searching(ask, neighbours ? GUESS_DEPTH : 1, expect);
    const run = startRun(setup, source, now, createBudget(spentByCall));
    const validation = await runValidator(run, asked, used);
    if (neighbours) noteNeighbours(neighbours, asked.name, validation.verdict, now);
    validation.outage = outage;
    return validation;
  } finally {
    ended = true;
    for (const query of sent.values()) query.cancel();
  }
}

// Feeds the validator from the network, for one question.
import { nameInZoneOf, readResponse } from '../validator/response.js';
import { ValidationFailure, recoverable } from '../validator/failure.js';
import { createBudget } from '../validator/limits.js';
import { type Source, startRun } from '../validator/context.js';
import { type Question, questionToText } from '../wire/message.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import { GUESS_DEPTH, likelyZone, noteNeighbours } from './prefetch.js';
import { type Network, createQueries } from './live-queries.js';
import { POLICY, isDeliberate } from './timing.js';
import { searching } from './search.js';
import { type Opinions, firstThatHolds } from './second-opinion.js';
import { isSigned, reportOn, sendersOf, strippers } from './upstream/blame.js';
import type { Server } from './upstream/server.js';
import { shareQueries } from './upstream/shared-queries.js';
import { type Query, type Reply, demote } from './upstream/query.js';
import { type Occasion, type Origin, type Validation, runValidator } from './validation.js';

export function liveOrigin(settings: Omit<Network, 'start'>): Origin {
  const { list } = settings;
  const network = { ...settings, start: shareQueries() };
  return {
    validate: (question, occasion, deadline) => validateLive(network, question, occasion, deadline),
    isBacklogged: () => list.current().some(isBacklogged),
    close: () => list.close(),
  };
}

function isBacklogged({ pacer }: Server): boolean {
  return pacer.isBacklogged();
}

async function validateLive(
  network: Network,
  asked: Question,
  occasion: Occasion,
  deadline: Deadline,
): Promise<Validation> {
  const { list, neighbours, proofs, advice } = network;
  const { setup, now, spentByCall } = occasion;
  const queries = createQueries(network, occasion, deadline);
  const { patienceMs } = queries;
  const used: Uint8Array[] = [];
  const composed: Validation['composed'] = [];
  const heard: Reply[] = [];
  let outage = false;
  let opened = false;
  const fullWaitMs = Math.min(POLICY.optionalWait * patienceMs, network.timeoutMs / 4);
  let opinionWaitMs = fullWaitMs;

  async function replyTo(query: Query | undefined, withinMs?: number): Promise<Reply | undefined> {
    let reply = query && (await deadline.wait(query.reply, withinMs));
    // Time in a queue of our own is not the server's silence.
    while (
      !reply &&
      !deadline.over &&
      query?.exchanges().some(({ exchange }) => exchange.isQueued())
    )
      reply = await deadline.wait(query.reply, withinMs);
    if (reply) heard.push(reply);
    else outage = true;
    return reply;
  }

  function unavailable(question: Question, query: Query | undefined): ValidationFailure {
    const notAsked = deadline.over
      ? 'the time ran out before it could be asked'
      : 'the system names no server';
    const cause = query ? reportOn(query, list.barred) : notAsked;
    const wayOut = query?.exchanges().some(({ exchange }) => exchange.unfit) ? `; ${advice}` : '';
    const message = `no answer${deadline.over ? ' in time' : ''} for ${questionToText(question)}: ${cause}${wayOut}`;
    return new ValidationFailure(deadline.over ? 'timeout' : 'server-failure', message, question);
  }

  function opinionsOn(question: Question, first: Reply): Opinions<Reply> {
    let othersFailed = '';
    return {
      first,
      async next(rejected) {
        if (rejected.length >= queries.servers.length) return undefined;
        const skip = rejected.map(({ server }) => server);
        const query = queries.need(question, skip);
        // Where signatures were stripped, the whole chain has to come from another server.
        const wasStripped = !rejected.some(({ message }) => isSigned(message));
        if (wasStripped) queries.guessAgain(skip);
        const isOnlyHope = wasStripped && question.type !== Type.DS;
        const reply = await replyTo(query, isOnlyHope ? undefined : opinionWaitMs);
        if (query && !reply) othersFailed = `; ${reportOn(query, list.barred)}`;
        // A failure passes through every level of the proof. A dead server must not hold up each.
        const isAlive = reply || heard.some(({ server }) => !skip.includes(server));
        opinionWaitMs = isAlive ? fullWaitMs : Math.min(patienceMs, fullWaitMs);
        return reply;
      },
      settle({ message }, discredited) {
        used.push(message.bytes);
        for (const { server } of discredited) demote(server);
      },
      blame(rejected) {
        const wayOut = rejected.some(({ message }) => isDeliberate(message)) ? `; ${advice}` : '';
        return ` (as sent by ${sendersOf(rejected)}${othersFailed})${wayOut}`;
      },
    };
  }

  const ask: Source['ask'] = async (question, authenticate) => {
    const opensChain = !opened || (question.type !== Type.DS && question.type !== Type.DNSKEY);
    opened = true;
    const held = opensChain && (await proofs?.synthesize(run, question));
    if (held) {
      const step = await authenticate(held).catch(recoverable);
      if (!(step instanceof ValidationFailure)) return (composed.push(held.write), step);
    }
    const query = queries.need(question);
    if (opensChain && neighbours)
      queries.expect(likelyZone(neighbours, nameInZoneOf(question), now));
    const first = await replyTo(query);
    if (!first) throw unavailable(question, query);
    return firstThatHolds(opinionsOn(question, first), ({ message }) =>
      authenticate(readResponse(message)),
    );
  };

  const width = neighbours ? GUESS_DEPTH : 1;
  const source = searching(ask, queries.expect, { width, patienceMs, deadline });
  const run = startRun(setup, source, now, createBudget(spentByCall));
  try {
    const validation = await runValidator(run, asked, used);
    const { verdict } = validation;
    for (const hop of verdict.steps) {
      if (hop.proven) proofs?.add(hop.proven, hop.link, now);
      hop.proven = undefined;
    }
    const [stripper, ...more] = verdict.status === 'bogus' ? strippers(heard) : [];
    if (stripper && 'failure' in verdict && !verdict.reason.message.endsWith(advice)) {
      const who =
        more.length > 0 ? `${[stripper, ...more].join(' and ')} pass` : `${stripper} passes`;
      verdict.reason.message = `${who} no signatures, so nothing can be proven; ${advice}. In detail, ${verdict.reason.message}`;
    }
    if (neighbours) noteNeighbours(neighbours, asked.name, verdict, now);
    validation.outage = outage;
    validation.rejected = heard
      .map(({ message }) => message.bytes)
      .filter((bytes) => !used.includes(bytes));
    validation.composed = composed;
    return validation;
  } finally {
    queries.end();
  }
}

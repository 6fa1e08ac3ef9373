// Chooses among the servers: asks the best first, adds the next when it fails or is slow, and
// remembers for a while which ones let it down.
import type { Message } from '../../wire/message.js';
import { POLICY } from '../timing.js';
import { type Errand, type Exchange, startExchange } from './exchange.js';
import type { Server } from './server.js';

export interface Reply {
  message: Message;
  server: Server;
}

export interface Query {
  /** Never rejects. It gives nothing when every server has failed. */
  reply: Promise<Reply | undefined>;
  /** What each server has done so far. */
  exchanges: () => { server: Server; exchange: Exchange }[];
  /** Says that what was a guess is now waited for. */
  need: () => void;
  cancel: () => void;
}

/** Puts a server behind the others. */
export function demote(server: Server): void {
  server.demotedUntil = performance.now() + POLICY.demotionMs;
}

export function ranked(servers: readonly Server[]): readonly Server[] {
  if (servers.length === 1) return servers;
  const now = performance.now();
  return servers.toSorted((a, b) => Math.max(now, a.demotedUntil) - Math.max(now, b.demotedUntil));
}

export function startQuery(servers: readonly Server[], errand: Errand): Query {
  const candidates = ranked(servers);
  const asked: { server: Server; exchange: Exchange }[] = [];
  let failed = 0;
  /** A guess stays with its first server, so that one which is never needed tells no other. */
  let isNextDue = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let resolve: (reply: Reply | undefined) => void;
  const reply = new Promise<Reply | undefined>((settle) => (resolve = settle));

  function cancel(): void {
    clearTimeout(timer);
    isNextDue = false;
    for (const { exchange } of asked) exchange.cancel();
  }

  function askNext(): void {
    clearTimeout(timer);
    const place = asked.length;
    const server = candidates[place];
    isNextDue = place > 0 && !errand.needed;
    if (!server || isNextDue) return;
    const exchange = startExchange(server, errand, {
      setback(isLast) {
        if (isLast && ++failed === candidates.length) resolve(undefined);
        if (place === asked.length - 1) askNext();
      },
      reply(message) {
        // A server is blamed only when another does better, since the name itself may be broken.
        for (const overtaken of asked.slice(0, place)) demote(overtaken.server);
        cancel();
        resolve({ message, server });
      },
    });
    asked.push({ server, exchange });
    if (asked.length < candidates.length) timer = setTimeout(askNext, errand.patienceMs);
  }

  function need(): void {
    if (errand.needed) return;
    errand.needed = true;
    for (const { exchange } of asked) exchange.hurry();
    if (isNextDue) askNext();
  }

  askNext();
  return { reply, exchanges: () => asked, need, cancel };
}

// A channel carries queries to one server. This file holds what all kinds of channel share.
import { RealmproofError, attempt, printable } from '../wire/error.js';
import { Flag, type Message, type Question, Rcode } from '../wire/message.js';
import { sameName } from '../wire/name.js';
import { readMessage } from '../wire/read-message.js';
import { CLASS_IN } from '../wire/types.js';

/** A problem is phrased to follow the server's name: "refused the connection". */
export interface Listener {
  reply(message: Message): void;
  /** No reply will come. */
  fail(problem: string): void;
  /** Something arrived and was ignored. It explains a timeout, if one follows. */
  note(problem: string): void;
}

/** Stops a query, and frees what it holds. It is harmless after the query has ended. */
export type Cancel = () => void;

export interface Channel {
  name: string;
  encrypted: boolean;
  /** Calls the listener later, never at once, and not after a reply, a failure or `Cancel`. */
  send(question: Question, listener: Listener): Cancel;
  close(): void;
}

/** The message if it answers this question (RFC 5452 section 9.1), or else the problem with it. */
export function readReply(bytes: Uint8Array, question: Question): Message | string {
  const message = attempt(() => readMessage(bytes));
  if (message instanceof RealmproofError) return `sent a malformed reply (${message.message})`;
  const { flags, rcode, questions } = message;
  if (!(flags & Flag.QR) || flags & Flag.OPCODE) return 'sent something that is not a reply';
  // A server that rejects or truncates a query may leave the question out.
  const isError = rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN;
  if (questions.length === 0 && (isError || flags & Flag.TC)) return message;
  const [echo] = questions;
  const matches =
    questions.length === 1 &&
    echo.class === CLASS_IN &&
    echo.type === question.type &&
    sameName(echo.name, question.name);
  return matches ? message : 'answered another question';
}

export function describeError(error: unknown): string {
  const { code, message } =
    error instanceof Error
      ? (error as Error & { code?: string })
      : { code: undefined, message: String(error) };
  const detail = printable(message.trim().slice(0, 300)) || String(code);
  if (code === 'ECONNREFUSED') return 'refused the connection (ECONNREFUSED)';
  return /CERT|SIGNATURE|ISSUER/.test(String(code))
    ? `has a certificate that is not trusted (${detail})`
    : `failed (${detail})`;
}

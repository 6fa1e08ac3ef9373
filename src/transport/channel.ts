// A channel carries queries to one server over one protocol. It makes one attempt at each, and keeps
// no timer: when to try again is for the resolver to say.
import { RealmproofError, attempt, printable } from '../errors.js';
import { putUint, u16 } from '../wire/bytes.js';
import { readWithoutLooseMark } from '../wire/loose-mark.js';
import { Flag, HEADER_BYTES, type Message, type Question, Rcode } from '../wire/message.js';
import { sameName } from '../wire/name.js';
import { TrailingBytesError, readMessage, readingCost } from '../wire/read-message.js';
import { ReplayedBytes } from '../wire/reply.js';
import { CLASS_IN } from '../wire/types.js';
import type { OutgoingQuestion } from '../wire/write-message.js';

/** Why an attempt got no reply that can be validated. */
export interface AttemptFailure {
  /**
   * - `unreachable`: no connection could be made, or the packet was rejected.
   * - `interrupted`: a connection that had worked has ended.
   * - `refused`: the server turned the query away, as with REFUSED or HTTP 429.
   * - `failed`: the server tried and could not answer, as with SERVFAIL.
   * - `final`: another attempt would end in the same way.
   */
  kind: 'unreachable' | 'interrupted' | 'refused' | 'failed' | 'final';
  /** Phrased to follow the server's name: "refused the connection". */
  detail: string;
  /** Set if another protocol to the same server may do: TCP for UDP, or POST for GET. */
  tryFallback?: boolean;
  /** What the option `transport` rejected with. */
  error?: unknown;
}

export interface AttemptListener {
  /** Called before a large reply is read. If it returns false, it has cancelled the attempt. */
  mayRead: (cost: number) => boolean;
  reply(message: Message): void;
  fail(failure: AttemptFailure): void;
  /** Something arrived and was ignored. It explains a timeout, if one follows. */
  note: (detail: string) => void;
}

export interface Attempt {
  /** Frees what it holds. It is harmless after the attempt has ended. */
  cancel(): void;
  /** Sends the same datagram once more. Only UDP has this. */
  retransmit?: () => void;
}

export interface Channel {
  /** Calls the listener later, never at once, and not after a reply, a failure or `cancel`. */
  send(question: OutgoingQuestion, listener: AttemptListener): Attempt;
  /** Gives later attempts new connections, `most` at most. The old stay for those open on them. */
  renew?: (most: number) => void;
  close(): void;
}

/**
 * Finds the addresses of a server that is given by name. It has the form of Node's `dns.lookup`, and
 * may call back with one address or with a list, at once or later. Only its first answer counts.
 */
export type HostLookup = {
  // TypeScript compares a method's parameters both ways, so a function with narrower ones fits too.
  lookup(
    hostname: string,
    options: { family?: number | 'IPv4' | 'IPv6'; hints?: number; all?: boolean },
    callback: (
      error: unknown,
      address?: string | readonly { address: string; family?: number }[],
      family?: number,
    ) => void,
  ): void;
}['lookup'];

export interface ConnectOptions {
  ca: string | undefined;
  lookup: HostLookup | undefined;
  /** How long a connection is kept with nothing to do. */
  idleMs: number;
  /** Set if an open query is not to keep the process alive. Connections never do. */
  isBackground?: boolean;
}

/**
 * Up to this cost, a reply is read unasked. Lookups share their queries for DS and DNSKEY, so one
 * that has spent its budget must not fail those for the rest. A referral to com costs about 7,000.
 */
export const FREE_READING_COST = 8192;

/** The `detail` for a reply that `mayRead` has turned away. */
export const TOO_LARGE = 'sent a reply that the work limits left no room for';

export function isAdmitted(bytes: Uint8Array, listener: AttemptListener): boolean {
  const cost = readingCost(bytes);
  return cost <= FREE_READING_COST || listener.mayRead(cost);
}

/** The message if it answers this question (RFC 5452 section 9.1), or else what is wrong with it. */
export function readReply(bytes: Uint8Array, question: Question): Message | string {
  const read = bytes instanceof ReplayedBytes ? readMessage : readWithoutLooseMark;
  const whole = attempt(() => read(bytes));
  // Some servers send bytes after the last record. They are dropped, so that the reply can be saved.
  const message =
    whole instanceof TrailingBytesError ? attempt(() => read(bytes.slice(0, whole.end))) : whole;
  if (message instanceof RealmproofError) return `sent a malformed reply (${message.message})`;
  const { flags, rcode, questions } = message;
  if (!(flags & Flag.QR) || flags & Flag.OPCODE) return 'sent something that is not a reply';
  // A server that rejects or truncates a query may leave the question out.
  const isError = rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN;
  if (questions.length === 0 && (isError || flags & Flag.TC)) return message;
  const [echo] = questions;
  if (questions.length === 1 && echo.class === CLASS_IN && sameName(echo.name, question.name)) {
    if (echo.type === question.type) return message;
    if (rcode === Rcode.NXDOMAIN) return withType(message, question.type);
  }
  return 'answered another question';
}

/**
 * systemd-resolved replays a cached NXDOMAIN with the type that was first asked for. A name that is
 * missing is so for every type. The question is put right, so that a saved reply is found again.
 */
function withType(message: Message, type: number): Message | string {
  const bytes = message.bytes.slice();
  putUint(bytes, HEADER_BYTES + message.questions[0].name.length, 2, type);
  // A name in the message may have pointed at those two bytes.
  const mended = attempt(() => readMessage(bytes));
  return mended instanceof RealmproofError ? 'answered another question' : mended;
}

/** An error that knows what kind of failure it is. */
export class AttemptError extends Error {
  readonly failure: AttemptFailure;

  constructor(kind: AttemptFailure['kind'], message: string, tryFallback = false) {
    super(message);
    this.failure = { kind, detail: `failed (${message})`, tryFallback };
  }
}

const MAX_CAUSES = 4;

/** An error's message, and those of its causes: `fetch` itself says only "fetch failed". */
function describeError(error: unknown, depth = 0): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { message, code, cause, errors } = error as Record<string, unknown>;
  // Where several addresses have failed, Node gives an AggregateError that has no message.
  const inner: unknown = cause ?? (Array.isArray(errors) ? errors[0] : undefined);
  const own = [message, code].find((text) => typeof text === 'string' && text.trim()) as
    string | undefined;
  const text = own?.trim() ?? 'an error with no message';
  // The depth is limited, since causes may form a loop.
  if (inner === undefined || depth === MAX_CAUSES) return text;
  const more = describeError(inner, depth + 1);
  return text.includes(more) ? text : `${text}: ${more}`;
}

/** `hadAnswered` is whether the connection had carried any reply. */
export function failureOf(error: unknown, hadAnswered = false): AttemptFailure {
  if (error instanceof AttemptError) return error.failure;
  const code = error instanceof Error ? (error as Error & { code?: string }).code : undefined;
  const detail = printable(describeError(error).slice(0, 300));
  if (code === 'ECONNREFUSED')
    return { kind: 'unreachable', detail: 'refused the connection (ECONNREFUSED)' };
  if (/CERT|SIGNATURE|ISSUER/.test(String(code)))
    return { kind: 'final', detail: `has a certificate that is not trusted (${detail})` };
  const isFinal = error instanceof RealmproofError || /^(ENOTFOUND|ERR_SSL_)/.test(String(code));
  return {
    kind: isFinal ? 'final' : hadAnswered ? 'interrupted' : 'unreachable',
    detail: `failed (${detail})`,
  };
}

/** Whether the process, or the whole system, has no file descriptor left. */
export function isOutOfDescriptors(error: unknown): boolean {
  const { code } = error as { code?: string };
  return code === 'EMFILE' || code === 'ENFILE';
}

/** A query that is open on a socket. */
export interface Pending {
  question: Question;
  listener: AttemptListener;
}

/** Finds the query that these bytes answer. Anything else is ignored, and the wait goes on. */
export function matchReply<T extends Pending>(
  pending: ReadonlyMap<number, T>,
  bytes: Uint8Array,
): [T, Message] | undefined {
  const query = bytes.length >= HEADER_BYTES ? pending.get(u16(bytes, 0)) : undefined;
  if (!query || !isAdmitted(bytes, query.listener)) return undefined;
  const message = readReply(bytes, query.question);
  if (typeof message !== 'string') return [query, message];
  query.listener.note(message);
  return undefined;
}

const randomIds = new Uint16Array(256);
let unusedIds = 0;

/** An unpredictable ID (RFC 5452 section 4.3) that is not in use. */
export function randomId(inUse?: ReadonlyMap<number, unknown>): number {
  if (unusedIds === 0) unusedIds = crypto.getRandomValues(randomIds).length;
  const id = randomIds[--unusedIds];
  return inUse?.has(id) ? randomId(inUse) : id;
}

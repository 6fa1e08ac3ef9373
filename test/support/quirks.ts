// The ways in which real authoritative servers break the rules, and a proxy that adds them to NSD.
import { Flag, type MessageContent, Rcode } from '../../src/wire/message.js';
import { readMessage } from '../../src/wire/read-message.js';
import { nameFromText, nameToText } from '../../src/wire/text/names.js';
import { Type } from '../../src/wire/types.js';
import { startMessage, writeMessage } from '../../src/wire/write-message.js';
import { askOverTcp, streamServer, udpServer } from './servers.js';
import { rr } from './signer.js';
import { parent } from './zone.js';

/** Where wrong and stray addresses lead. The server there refuses everything. */
export const WRONG_ADDRESS = '127.54.255.1';
/** The zone that stray records speak of. It is unsigned, so the validator cannot catch them. */
export const VICTIM = 'victim.net.';
/** The label of the empty non-terminal in each zone of a quirky server. */
export const EMPTY = 'empty';
/** The first label of each zone that a quirky server delegates. */
export const CHILD = 'kid';

type Reply = MessageContent & { trailer?: Uint8Array };

/** One query, and the reply that the server is about to send. */
interface Exchange {
  name: string;
  type: number;
  hasEdns: boolean;
  isUdp: boolean;
  /** The name server's own name. */
  host: string;
  reply: Reply;
  askNsd: (name: string, type: number) => Promise<Reply>;
}

/** What a zone must be like for a quirk to matter there, and to leave it resolvable. */
export interface Needs {
  /** A resolver may minimise only its queries to the root and to top-level domains. */
  isTopLevel?: true;
  /** The zone holds the names of its own servers. */
  hasGlue?: true;
  signed?: false;
}

interface Quirk {
  when: (exchange: Exchange) => boolean;
  /** Gives the reply to send in its place, or nothing for silence. */
  change?: (exchange: Exchange) => Reply | undefined | Promise<Reply>;
  /** For a quirk that is in the zone's data: what the zone says of the name server. */
  ownRecords?: (host: string, address: string) => string[];
  needs?: Needs;
  /** The server is of no use, so the zone needs another. */
  isFatal?: true;
  /** It changes the right answer, so all of a zone's servers must have it. */
  isZoneWide?: true;
  /** Only one of a zone's servers has it, since Unbound would take too long over more. */
  isSingle?: true;
}

function record(name: string, type: string, data: string) {
  return { ...rr(name, type, data), name: nameFromText(name), class: 1 };
}
const has = (records: Reply['answer'], type: number) => records.some((one) => one.type === type);
const cutIn = ({ authority }: Reply) => authority.find(({ type }) => type === Type.NS);
const flagged = (reply: Reply, set: number, clear = 0): Reply => ({
  ...reply,
  flags: (reply.flags | set) & ~clear,
});
const emptied = (reply: Reply): Reply => ({ ...reply, answer: [], authority: [], additional: [] });
const failed = (reply: Reply, rcode: number): Reply => ({
  ...flagged(emptied(reply), 0, Flag.AA),
  rcode,
});
const truncated = (reply: Reply): Reply => flagged(emptied(reply), Flag.TC);

const isChild = (name: string) => name.startsWith(`${CHILD}.`);
const always = () => true;
const isAuthoritative = ({ reply }: Exchange) => Boolean(reply.flags & Flag.AA);
const isReferral = ({ reply }: Exchange) =>
  !(reply.flags & Flag.AA) && reply.answer.length === 0 && has(reply.authority, Type.NS);
const isForEmptyName = ({ name }: Exchange) => name.startsWith(`${EMPTY}.`);
const isForOwnAddress = ({ name, type, host }: Exchange) => name === host && type === Type.A;

/** NSD ends such an alias with the referral to the child. */
function isAliasIntoChild({ reply }: Exchange): boolean {
  const cut = cutIn(reply);
  return has(reply.answer, Type.CNAME) && Boolean(cut) && isChild(nameToText(cut.name));
}

async function withParentSoa({ reply, askNsd }: Exchange): Promise<Reply> {
  const { answer } = await askNsd(parent(nameToText(cutIn(reply).name)), Type.SOA);
  return { ...reply, authority: answer, additional: [] };
}

/** A server from before RFC 3658 takes DS for a type like any other at a zone cut. */
async function referralForDs({ name, reply, askNsd }: Exchange): Promise<Reply> {
  const { authority, additional } = await askNsd(name, Type.NS);
  return { ...flagged(emptied(reply), 0, Flag.AA), authority, additional };
}

function upwardReferral({ reply }: Exchange): Reply {
  const authority = [record('.', 'NS', 'a.root-servers.net.')];
  return { ...flagged(emptied(reply), Flag.AA), rcode: Rcode.NOERROR, authority };
}

function withStrays({ reply }: Exchange): Reply {
  const strays = [record(`www.${VICTIM}`, 'TXT', '"stray"')];
  return {
    ...reply,
    answer: reply.answer.length > 0 ? [...reply.answer, ...strays] : [],
    authority: [...reply.authority, record(VICTIM, 'NS', `stray.${VICTIM}`)],
    additional: [
      ...reply.additional,
      ...['stray', 'ns'].map((label) => record(`${label}.${VICTIM}`, 'A', WRONG_ADDRESS)),
    ],
  };
}

/** A server's quirks apply in this order: the content first, then the header, then the transport. */
export const QUIRKS: Record<string, Quirk> = {
  'name server is a CNAME': {
    when: isForOwnAddress,
    ownRecords: (host, address) => [`${host} CNAME real-${host}`, `real-${host} A ${address}`],
    needs: { hasGlue: true },
  },
  'wrong address in its own zone': {
    when: isForOwnAddress,
    ownRecords: (host) => [`${host} A ${WRONG_ADDRESS}`],
    needs: { hasGlue: true },
  },
  'CNAME into a child with the SOA of the parent': {
    when: isAliasIntoChild,
    change: withParentSoa,
  },
  'referral for DS': {
    when: ({ name, type }) => type === Type.DS && isChild(name),
    change: referralForDs,
    needs: { signed: false },
  },
  'NXDOMAIN for an empty non-terminal': {
    when: isForEmptyName,
    change: ({ reply }) => ({ ...reply, rcode: Rcode.NXDOMAIN }),
    needs: { signed: false, isTopLevel: true },
    isZoneWide: true,
  },
  'stray records': { when: always, change: withStrays },
  'referral with AA': { when: isReferral, change: ({ reply }) => flagged(reply, Flag.AA) },
  'answers without AA': {
    when: isAuthoritative,
    change: ({ reply }) => flagged(reply, 0, Flag.AA),
  },
  'RA set and AA clear': { when: always, change: ({ reply }) => flagged(reply, Flag.RA, Flag.AA) },
  'minimised query refused': {
    // Validators ask for the DS RRset there, and could prove nothing below it without an answer.
    when: (exchange) => isForEmptyName(exchange) && exchange.type !== Type.DS,
    change: ({ reply }) => failed(reply, Rcode.REFUSED),
    needs: { isTopLevel: true },
  },
  'lame with AA and the NS of the root': { when: always, change: upwardReferral, isFatal: true },
  REFUSED: { when: always, change: ({ reply }) => failed(reply, Rcode.REFUSED), isFatal: true },
  SERVFAIL: { when: always, change: ({ reply }) => failed(reply, Rcode.SERVFAIL), isFatal: true },
  'always truncates on UDP': {
    when: ({ isUdp }) => isUdp,
    change: ({ reply }) => truncated(reply),
  },
  'FORMERR to EDNS': {
    when: ({ hasEdns }) => hasEdns,
    change: ({ reply }) => ({ ...failed(reply, Rcode.FORMERR), flags: Flag.QR, edns: undefined }),
    needs: { signed: false },
  },
  'trailing bytes': {
    when: always,
    change: ({ reply }) => ({ ...reply, trailer: Uint8Array.of(0, 0, 0xde, 0xad) }),
  },
  'AAAA dropped': {
    when: ({ type }) => type === Type.AAAA,
    change: () => undefined,
    needs: { hasGlue: true },
  },
  silent: { when: always, change: () => undefined, isFatal: true, isSingle: true },
};

export interface QuirkyServer {
  host: string;
  address: string;
  /** Keys of QUIRKS, in its order. */
  quirks: string[];
}

/** Gives the reply after the server's quirks, and adds those that showed to `seen`. */
async function withQuirks(first: Exchange, quirks: string[], seen: Set<string>) {
  let { reply } = first;
  for (const name of quirks) {
    const { when, change } = QUIRKS[name];
    const exchange = { ...first, reply };
    if (!reply || !when(exchange)) continue;
    seen.add(name);
    if (change) reply = await change(exchange);
  }
  return reply;
}

const toBytes = (reply: Reply) =>
  Buffer.concat([writeMessage(reply), reply.trailer ?? Buffer.of()]);

async function serve(address: string, respond): Promise<void> {
  const where = { host: address, port: 53 };
  const handler = (isUdp: boolean) => async (query, send) => {
    const bytes = await respond(query, isUdp);
    if (bytes) send(bytes);
  };
  await streamServer(handler(false), where);
  await udpServer(handler(true), where);
}

/** Serves port 53 of the server's address from the NSD at `port`. */
export function startQuirkyProxy(server: QuirkyServer, port: number, seen: Set<string>) {
  const { host, address, quirks } = server;
  return serve(address, async (query: Uint8Array, isUdp: boolean) => {
    const { questions, edns } = readMessage(query);
    async function askNsd(name: string, type: number): Promise<Reply> {
      const other = { ...startMessage({ name: nameFromText(name), type }, 0), edns };
      return readMessage(await askOverTcp(port, writeMessage(other)));
    }
    const [name, type] = [nameToText(questions[0].name).toLowerCase(), questions[0].type];
    const right = readMessage(await askOverTcp(port, query));
    const exchange = { name, type, hasEdns: Boolean(edns), isUdp, host, reply: right, askNsd };
    const reply = await withQuirks(exchange, quirks, seen);
    if (!reply) return undefined;
    const bytes = reply === right ? right.bytes : toBytes(reply);
    // NSD was asked over TCP, so the limit on a datagram is kept here.
    return isUdp && bytes.length > (edns?.udpSize ?? 512) ? toBytes(truncated(reply)) : bytes;
  });
}

export function startWrongServer(): Promise<void> {
  return serve(WRONG_ADDRESS, (query: Uint8Array) =>
    toBytes({ ...failed(readMessage(query), Rcode.REFUSED), flags: Flag.QR }),
  );
}

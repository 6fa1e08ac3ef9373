// Answers from proofs that earlier replies brought (RFC 8198). It composes the response that a
// server would send, and the validator judges that like any other.
import { anchorName } from '../../validator/anchors.js';
import { negativeTtl } from '../../validator/proofs/denial.js';
import { type Response, homeOf } from '../../validator/records/response.js';
import { type Rrset, recordsOf } from '../../validator/records/rrset.js';
import type { ProvenSet, Run } from '../../validator/state/run.js';
import { NO_BYTES } from '../../wire/bytes.js';
import { Flag, type Question, Rcode, questionKey, questionToText } from '../../wire/message.js';
import { type Name, nameKey, parentOf, wildcardOf } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { startMessage, writeMessage } from '../../wire/write-message.js';
import { nsec3Gap, nsecGap, placeOf } from './ranges.js';
import { type Held, createShelf, detached } from './shelf.js';

/** It gets its wire form only if someone asks for the evidence. */
export type Composed = Response & { write: () => Uint8Array };

export interface HeldProofs {
  keep(zone: Name, sets: readonly ProvenSet[], asked: Question, now: number): void;
  /** NXDOMAIN or a wildcard's answer, if the records for one are held. */
  respond(run: Run, question: Question): Promise<Composed | undefined>;
}

/** A larger set is asked for again. Four of these fit in one message. */
const MAX_SET_BYTES = 12_000;
/** The longest owner, with the type, class, TTL and length. */
const MAX_RECORD_HEAD = 255 + 10;

/** A parent and its child can both have a set at one name. */
function rowOf(zone: Name, name: Name, type: number): string {
  return String.fromCharCode(zone.length) + questionKey({ name, type });
}

/** The closest zone with proven keys, unless an anchor or a known cut is closer. */
function zoneFor(run: Run, question: Question): Name | undefined {
  const anchor = anchorName(run, question);
  for (let name = homeOf(question); ; name = parentOf(name)) {
    const key = nameKey(name);
    if (run.zones.get(key, run.now)) return name;
    const kind = run.cuts.get(key, run.now)?.kind;
    if (kind === 'signed' || kind === 'insecure' || name.length <= anchor.length) return undefined;
  }
}

function compose(question: Question, now: number, proof: Held[], wildcard?: Held): Composed {
  const aged = ({ rrset, expires }: Held, name = rrset.name): Rrset => {
    const { type, rdatas, signatures } = rrset;
    return { name, type, ttl: expires - now, rdatas, signatures };
  };
  const answer = wildcard ? [aged(wildcard, question.name)] : [];
  const authority = proof.map((held) => aged(held));
  return {
    answer,
    authority,
    nxdomain: !wildcard,
    ending: wildcard ? 'open' : 'denial',
    dnssecOk: true,
    bytes: NO_BYTES,
    expandedBytes: 0,
    heldFrom: proof[0].origin,
    write: () =>
      writeMessage({
        ...startMessage(question, Flag.QR | Flag.RD | Flag.RA | Flag.CD),
        rcode: wildcard ? Rcode.NOERROR : Rcode.NXDOMAIN,
        answer: answer.flatMap(recordsOf),
        authority: authority.flatMap(recordsOf),
      }),
  };
}

export function createHeldProofs(maxBytes: number): HeldProofs {
  const shelf = createShelf(maxBytes);
  return {
    keep(zone, sets, asked, stored) {
      const origin = questionToText(asked);
      for (const set of sets) {
        const { name, type, rdatas } = set.rrset;
        const size = rdatas.reduce((sum, { length }) => sum + length + MAX_RECORD_HEAD, 0);
        if (size > MAX_SET_BYTES || set.expires <= stored) continue;
        const rrset = detached(set);
        const held = { from: '', to: '', rrset, origin, stored, expires: set.expires };
        if (type !== Type.NSEC && type !== Type.NSEC3) {
          shelf.put(rowOf(zone, name, type), held);
          continue;
        }
        const [row, from = '', to = ''] = placeOf(rrset, zone);
        if (!row) continue;
        shelf.put(row, { ...held, from, to });
        if (type === Type.NSEC3) shelf.put(rowOf(zone, zone, type), held);
      }
    },

    async respond(run, question) {
      const zone = zoneFor(run, question);
      if (!zone) return undefined;
      const setAt = (name: Name, type: number): Held | undefined =>
        shelf.find(rowOf(zone, name, type), '', run.now);
      const { name, type } = question;
      const sample = setAt(zone, Type.NSEC3);
      const gap =
        nsecGap(shelf, run, zone, name) ??
        (sample && (await nsec3Gap(shelf, run, zone, name, sample.rrset)));
      if (!gap) return undefined;

      // A wildcard alias is left to a server, which gives the rest of its chain in the same reply.
      const wildcard = setAt(wildcardOf(gap.encloser), type);
      if (wildcard) return compose(question, run.now, [gap.range], wildcard);
      const soa = setAt(zone, Type.SOA);
      const proof = [...new Set([gap.range, ...(await gap.rest()), soa])];
      if (!soa || !proof.every((held) => held !== undefined)) return undefined;
      // RFC 9077: a range that came with a wildcard answer has not yet been held to the SOA.
      const capped = proof.map((held) => ({
        ...held,
        expires: Math.min(held.expires, held.stored + negativeTtl(soa.rrset)),
      }));
      return capped.every(({ expires }) => expires > run.now)
        ? compose(question, run.now, capped)
        : undefined;
    },
  };
}

// Answers from proofs that earlier replies brought (RFC 8198). It composes the response that a
// server would send, and the validator judges that like any other.
import { anchorName } from '../../validator/anchors.js';
import { type Response, homeOf } from '../../validator/records/response.js';
import { type Rrset, recordsOf } from '../../validator/records/rrset.js';
import type { ProvenSet, Run } from '../../validator/state/run.js';
import { NO_BYTES } from '../../wire/bytes.js';
import { Flag, type Question, Rcode, questionKey, questionToText } from '../../wire/message.js';
import { type Name, nameKey, parentOf, wildcardOf } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { startMessage, writeMessage } from '../../wire/write-message.js';
import type { Origin } from '../validation.js';
import { nsec3Gap, nsecGap, placeOf } from './ranges.js';
import { type Held, createShelf, detached } from './shelf.js';

/** It gets its wire form only if someone asks for the evidence. */
export type Composed = Response & { write: () => Uint8Array };

export interface HeldProofs {
  keep(zone: Name, sets: readonly ProvenSet[], asked: Question, now: number): void;
  /** NXDOMAIN or a wildcard's answer, if the records for one are held. */
  respond(run: Run, question: Question): Promise<Composed | undefined>;
  recall?: Origin['recall'];
}

/** A larger set is asked for again. Four of these fit in one message. */
const MAX_SET_BYTES = 12_000;

/** These stand beside a CNAME, so that it does not answer for them (RFC 4035 section 2.5). */
const BESIDE_ALIAS = new Set<number>([Type.KEY, Type.NSEC, Type.RRSIG]);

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
  const authority = proof.filter((held, i) => proof.indexOf(held) === i).map((held) => aged(held));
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
        const size = rdatas.reduce((sum, { length }) => sum + length + 265, 0);
        if (size > MAX_SET_BYTES || set.expires <= stored) continue;
        const rrset = detached(set);
        const held = { from: '', to: '', rrset, origin, stored, expires: set.expires };
        if (type !== Type.NSEC && type !== Type.NSEC3) {
          shelf.put(questionKey({ name, type }), held);
          continue;
        }
        const [row, from = '', to = ''] = placeOf(rrset, zone);
        if (!row) continue;
        shelf.put(row, { ...held, from, to });
        if (type === Type.NSEC3) shelf.put(questionKey({ name: zone, type }), held);
      }
    },

    async respond(run, question) {
      const zone = zoneFor(run, question);
      if (!zone) return undefined;
      const setAt = (name: Name, type: number): Held | undefined =>
        shelf.find(questionKey({ name, type }), '', run.now);
      const { name, type } = question;
      const sample = setAt(zone, Type.NSEC3);
      const gap =
        nsecGap(shelf, run, zone, name) ??
        (sample && (await nsec3Gap(shelf, run, zone, name, sample.rrset)));
      if (!gap) return undefined;

      const source = wildcardOf(gap.encloser);
      const wildcard =
        setAt(source, type) ?? (BESIDE_ALIAS.has(type) ? undefined : setAt(source, Type.CNAME));
      if (wildcard) return compose(question, run.now, [gap.range], wildcard);
      const proof = [gap.range, ...(await gap.rest()), setAt(zone, Type.SOA)];
      return proof.every((held) => held !== undefined)
        ? compose(question, run.now, proof)
        : undefined;
    },
  };
}

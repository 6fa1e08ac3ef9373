// Says why data in a signed zone has no signature by that zone.
import type { Hint } from '../reason.js';
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, lowerCase } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';
import { ValidationFailure } from './errors.js';
import type { NoCut, SignedCut } from './link.js';
import { type Response, lacksDnssec, rrsetsOfType } from './response.js';

interface UnsignedData {
  subject: Question;
  nameInZone: Name;
  response: Response;
  /** The zones that claim to have signed it, none of which may. */
  signers: Name[];
}

/** `last` is the deepest cut that is proven, and `absent` the highest name that is proven not to exist. */
export function missingSignature(
  { subject, nameInZone, response, signers: [stray] }: UnsignedData,
  { last, absent }: { last: SignedCut | NoCut; absent?: Name },
): ValidationFailure {
  const zone = nameToText(last.link.zone);
  const apex = rrsetsOfType([...response.answer, ...response.authority], Type.SOA, Type.NS).find(
    ({ name }) => isBelow(name, last.link.zone) && isAtOrBelow(subject.name, name),
  )?.name;
  let why = stray ? `; ${nameToText(stray)} cannot sign for it` : lacksDnssec(response);
  if (apex && isAtOrBelow(nameInZone, apex)) {
    const proof = last.kind === 'signed' ? 'proof' : typeToText(last.provenBy);
    why = `; the server takes ${nameToText(apex)} for a zone, but the ${proof} of ${zone} shows no delegation there`;
  }
  const detail = `the response for ${questionToText(subject)} has no signature by its zone, ${zone}, which is signed${why}`;
  return new ValidationFailure(
    'signature-missing',
    detail,
    subject,
    last.link,
    splitHorizonHint(stray ? absent : (apex ?? absent)),
  );
}

/** A server that answers for a name which the signed tree denies may be serving an internal zone. */
export function splitHorizonHint(zone: Name | undefined): { hints: Hint[] } | undefined {
  return zone && { hints: [{ code: 'insecure-zone', zone: nameToText(lowerCase(zone)) }] };
}

// From a zone's DS set, or its anchor, to its keys (RFC 4035 section 5.2).
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { keyTagsToText } from './anchors.js';
import { byKeyId, pointsTo, readKey } from './records/keys.js';
import { type Response, findRrset, lacksDnssec } from './records/response.js';
import { verifyRrset } from './signatures/verify.js';
import { extend } from './state/link.js';
import { Failure, notInCapture } from './state/reason.js';
import type { Run, SignedCut, Zone } from './state/run.js';

export async function proveKeys(run: Run, cut: SignedCut, response: Response): Promise<Zone> {
  const { name, pointers } = cut;
  const question = { name, type: Type.DNSKEY };
  const fail = (code: 'key-missing' | 'signature-missing', problem: string): Failure => {
    const voucher = `${cut.link.parent ? 'DS set' : 'trust anchor'} names ${keyTagsToText(pointers)}`;
    return new Failure(
      code,
      `${nameToText(name)} DNSKEY ${problem}, while its ${voucher}${lacksDnssec(response)}`,
      question,
      cut.link,
    );
  };

  const rrset = findRrset(response.answer, question);
  if (!rrset)
    throw response.loose ? notInCapture(question) : fail('key-missing', 'is not in the response');
  if (rrset.signatures.length === 0) throw fail('signature-missing', 'has no signature');

  const keys = rrset.rdatas.map(readKey);
  const [signaturesBy, pointersTo] = [byKeyId(rrset.signatures), byKeyId(pointers)];
  const signers = keys.filter((key) => signaturesBy(key).length > 0);
  const entryKeys = signers.filter((key) =>
    pointersTo(key).some((pointer) => pointsTo(run, pointer, name, key)),
  );
  if (entryKeys.length === 0) {
    const differs = signers.some((key) => pointersTo(key).length > 0);
    throw fail(
      'key-missing',
      differs
        ? 'has the right key tag on another key'
        : `is signed by ${keyTagsToText(rrset.signatures)} alone`,
    );
  }

  // Until the set is proven, only the keys that the parent vouches for may speak.
  const { detail, expires } = await verifyRrset(run, rrset, {
    kind: 'zone',
    name,
    keyCount: entryKeys.length,
    keysWith: byKeyId(entryKeys),
    link: cut.link,
  });
  return {
    kind: 'zone',
    name,
    keyCount: keys.length,
    keysWith: byKeyId(keys),
    link: extend(cut.link, question, { detail, expires, response: response.bytes }),
  };
}

// The least that a validator on Node can do: import each key, and check each signature.
import { createPublicKey, verify } from 'node:crypto';
import { readKey } from '../src/validator/dnskey.js';
import { rrsetsOf } from '../src/validator/rrset.js';
import { readMessage } from '../src/wire/read-message.js';
import { Type } from '../src/wire/types.js';
import { writeRecords } from '../src/wire/write-message.js';
import { check } from './measure.js';

const text = (bytes) => Buffer.from(bytes).toString('base64url');

function jwkOf({ algorithm, publicKey: bytes }) {
  if (algorithm === 8)
    return {
      kty: 'RSA',
      e: text(bytes.subarray(1, 1 + bytes[0])),
      n: text(bytes.subarray(1 + bytes[0])),
    };
  return { kty: 'EC', crv: 'P-256', x: text(bytes.subarray(0, 32)), y: text(bytes.subarray(32)) };
}

/** The first signature of each response's answer, with its key and its data all prepared. */
export function prepareChecks(responses) {
  const sets = responses.map((bytes) => rrsetsOf(readMessage(bytes).answer)[0]);
  const keys = sets
    .filter(({ type }) => type === Type.DNSKEY)
    .flatMap(({ rdatas }) => rdatas.map(readKey));
  return sets.map(
    ({ name, type, rdatas, signatures: [{ head, signer, keyTag, originalTtl, value }] }) => ({
      jwk: jwkOf(keys.find((key) => key.keyTag === keyTag)),
      data: writeRecords(
        Buffer.concat([head, signer]),
        rdatas.map((rdata) => ({ name, type, class: 1, ttl: originalTtl, rdata })),
      ),
      signature: value,
    }),
  );
}

export const importKey = ({ jwk }) => createPublicKey({ format: 'jwk', key: jwk });

export function checkSignature({ data, signature }, key) {
  check(
    verify('sha256', data, { key, dsaEncoding: 'ieee-p1363' }, signature),
    'a signature of the floor',
  );
}

// A self-signed certificate, made on the spot so that no private key is kept in the repository.
import { X509Certificate, createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size =
    length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(6, Buffer.from(hex, 'hex'));

/** For dns.test and, unless `forAddresses` is false, for 127.0.0.1 and ::1. */
export function selfSigned(forAddresses = true) {
  const { publicKey, privateKey: key } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const ecdsaWithSha256 = sequence(oid('2a8648ce3d040302'));
  const name = sequence(der(0x31, sequence(oid('550403'), der(0x0c, 'dns.test'))));
  const addresses = forAddresses
    ? [der(0x87, [127, 0, 0, 1]), der(0x87, [...Buffer.alloc(15), 1])]
    : [];
  const alternativeNames = sequence(
    oid('551d11'),
    der(4, sequence(der(0x82, 'dns.test'), ...addresses)),
  );
  const validity = sequence(der(0x17, '200101000000Z'), der(0x18, '20990101000000Z'));
  const signed = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ecdsaWithSha256,
    name,
    validity,
    name,
    publicKey,
    der(0xa3, sequence(alternativeNames)),
  );
  const certificate = sequence(
    signed,
    ecdsaWithSha256,
    der(3, [0], sign('sha256', signed, createPrivateKey(key))),
  );
  return { key, cert: new X509Certificate(certificate).toString() };
}

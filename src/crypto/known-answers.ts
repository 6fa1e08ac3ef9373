// One valid signature for each algorithm, to find out whether a runtime implements it. The keys were
// made for this file, and are trusted for nothing.
import type { PublicKey } from './backend.js';

export interface KnownAnswer {
  key: PublicKey;
  data: Uint8Array;
  signature: Uint8Array;
}

const SIGNED_TEXT = 'DNSSEC';
const RSA_EXPONENT = 'AQAB';
const RSA_MODULUS =
  '5BWrHEsV4O/8Xs7ONNJ1HcP/xS0cN2X0lBTFtvaCEed73BLFTpDcPS3Sc+7fpHCJgyVB7hwJkUP42ob01873aTPTCZfJbxK+ABT4UbGSm9GysVKCjVMT9T8OOJSqU9FaRZNViB1vbb0cQv+aEWO2voDMUlEz03/c98JuKBrIDUE=';

const POINTS = {
  'P-256':
    '62III4Y98anXbcTlfVES0n+r1hXFF3boAJhAqJGZY/LHuOPe7+zWe5WMfqIXwa4fp3v1EizzIFIF2mEzkyqUgw==',
  'P-384':
    '7HBsTXCB5skNkbD6TkPafDhyKIuMIXJEfh/0CBy19P0jUEWPgG34GeJcgphP7kDZAnNMXRj/JIEYzcR+8qKAkzuqHGHLHDejiHu2SypZj/RAVa8XBqi6125XytBynr/I',
  Ed25519: 'J8hDR16kEE2F6LZ5U4yVwuHrAKZPJi19bZjfJaVZSP8=',
  Ed448: 'yjKxYBTLzds6CAaLN7Gj7YGJly1vdzc+OL/ugAsak3GIPAX8hVG8K+qug+y8Qyo4VLcI6yLiXO+A',
};

const SIGNATURES = {
  sha1: 'Gk1XOA7YVoPgyKTN/u2Nhy7ABsIfRMwn4mTbePe6y9OK7BrRQg4eI7uZFTQnFOZYj6zBA1whKWAbbYC6uOTuNCbtTZmaufHNb/S17RvWI2EshGOFDih/6lYSX8Kph5//L+QEh2c9Y9JFhs26jg3VCxd6GIhw2+k47GSwTK/kMe8=',
  sha256:
    'PiPiQT8j5fJ4wIBbCVJv9lhdWR8rzCNEV/PM1wSPdW9Onp7DNfoDzrucB7faECshHHagoJiXBrYTwmMnlLSl3vU0nmNV+aX9+1aCxmdE1N1OhCAUY41TdopT1fkJTk4ugQnchBOyCCFZIh2Hnyv1aG+43+qUQJUg3K95+CFol/A=',
  sha512:
    'hyB+4xkmI2S6K0Ui22qTh4VISBAQV0KFZBCoDEuwmr9NHMLONBOZuhkpRMquMX0JpVbY4d96N9CgerJ0C0ZxZA4vN81q0bir77YVWNozu/+VWrcbQG+114VJPDzQjVYZPxYtjFPhK/pkx7Ep5wA0tVjRWXD+KFR3vk5w02/g/EI=',
  'P-256':
    'cUDdksc7/OAM0qXriTtaONraIF2ZBKYU2iVJ/PJ8ezG1ClFuoVuQvJ12xhkpu9/qY3yTAJvs/ST+rkFUsWNF8A==',
  'P-384':
    'gX23UJqVLpH8NtBnUGelF/dLPj2wPdQpsLdPu9V6pZEdH+2GEncSBh2QWBKhfGRJ83ecCWNALf5otWg8/zwjBxh95Q6KwVHzFVhez2T1gBpD0OaDDdUqWDNF+RlN9elI',
  Ed25519:
    'e1RPD9acSuI9GJGbNj6AaHefJA0ogEWxyb5M8b9FBvXMt8gDWuC4TQ6kU0rpyH5OtrRZkHALhuAO1aYLjXzhCQ==',
  Ed448:
    'yA13QZPPgVS3DJrKCiIePGqtCKt0kMqXDt0g2+/lPDgzwfQRJH7daVJ4txDjnrmqWR/VtpcRxcgArBMJNQcfQRN+mo+wMBSgVTPyTiOKpfL/I7swY4KUNc1Yxi2SBkzNRQSQwl0W2ppQRSoGxoLJ1iYA',
};

function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

/** RSA algorithms differ by their hash, and the others by their curve. */
export function algorithmName(key: PublicKey): keyof typeof SIGNATURES {
  return key.kind === 'rsa' ? key.hash : key.curve;
}

/** A valid signature with the same algorithm as `like`. */
export function knownAnswerFor(like: PublicKey): KnownAnswer {
  const signature = fromBase64(SIGNATURES[algorithmName(like)]);
  const key: PublicKey =
    like.kind === 'rsa'
      ? {
          ...like,
          modulus: fromBase64(RSA_MODULUS),
          exponent: fromBase64(RSA_EXPONENT),
          signatureBytes: signature.length,
        }
      : { ...like, point: fromBase64(POINTS[like.curve]) };
  return { key, data: new TextEncoder().encode(SIGNED_TEXT), signature };
}

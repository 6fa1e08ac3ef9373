// Test vectors: a capture, with anchors, a time, one question and what it must give.
import { VECTOR_FORMAT, jsonToCapture, parseJsonObject } from '../capture/own/json-format.js';
import { createWebCrypto } from '../crypto/web.js';
import { badOption, located, printable } from '../errors.js';
import type { Method, Procedure } from '../kerberos/find-realm.js';
import { isoTimeFromText } from '../wire/text/numbers.js';
import { replay } from './captures.js';
import {
  type Check,
  aBoolean,
  aString,
  anInteger,
  anObject,
  checkArgument,
  checkOptions,
  fileContent,
  listOf,
  oneOf,
  oneOrMore,
} from './checks.js';
import { extractName } from './input.js';
import {
  POLICY_CHECKS,
  QUESTION_CHECKS,
  REALM_POLICY_CHECKS,
  type ResolverOptions,
} from './options.js';
import type { Platform } from './platform.js';
import { buildResolver } from './resolver.js';
import type { RealmResult, ResolveResult } from './results.js';

/** What `runVector` gives. */
export interface VectorResult {
  description: string;
  passed: boolean;
  /** Each `expect` field that does not hold. */
  mismatches: Mismatch[];
  /** The result of the lookup, with its reason. */
  actual: ResolveResult | RealmResult;
}

interface Vector {
  description?: string;
  anchors: string[];
  at: string;
  options?: ResolverOptions;
  resolve?: { name: string; type: string };
  realm?: { name: string; procedure?: Procedure; service?: string; method?: Method | Method[] };
  expect: Record<string, unknown>;
}

const status = oneOrMore(oneOf('secure', 'insecure', 'bogus', 'indeterminate'));
const RESOLVE_EXPECT = { status, result: oneOrMore(oneOf('answer', 'nodata', 'nxdomain')) };
const REALM_EXPECT = {
  status,
  outcome: oneOrMore(oneOf('found', 'no-kerberos', 'not-published', 'untrusted')),
  source: aString,
  realms: listOf(aString),
  principals: listOf(aString),
  home: aBoolean,
  maxTtl: anInteger(0, 2 ** 32),
  notRealms: listOf(aString),
};

function requireField(object: object, name: string, [test, expected]: Check): void {
  if (!test((object as Record<string, unknown>)[name]))
    throw badOption(`"${name}" must be ${expected}`);
}

/** A vector that asserts nothing, or something unknown, must not pass. */
function checkVector(json: Record<string, unknown>): Vector {
  requireField(json, 'format', oneOf(VECTOR_FORMAT));
  requireField(json, 'anchors', listOf(aString));
  requireField(json, 'at', aString);
  requireField(json, 'expect', anObject);
  const vector = json as unknown as Vector;
  const { resolve, realm, expect } = vector;
  if (!resolve === !realm) throw badOption('it needs one question: "resolve" or "realm"');
  checkOptions(vector.options ?? {}, { ...POLICY_CHECKS, ...REALM_POLICY_CHECKS });
  checkOptions(
    resolve ?? realm,
    resolve ? { name: aString, type: aString } : { name: aString, ...QUESTION_CHECKS },
    'question field',
  );
  checkOptions(expect, resolve ? RESOLVE_EXPECT : REALM_EXPECT, 'expect field');
  if (resolve) requireField(expect, 'status', status);
  else requireField(expect, 'outcome', REALM_EXPECT.outcome);
  return vector;
}

/** Options of `runVector`. */
export interface VectorOptions {
  /** `node`, the default, is the runtime's own. `web` is WebCrypto, and `portable` is noble alone. */
  crypto?: 'node' | 'web' | 'portable';
}

async function withCrypto(platform: Platform, options: VectorOptions): Promise<Platform> {
  checkOptions(options, { crypto: oneOf('node', 'web', 'portable') });
  if (options.crypto === 'web') return { ...platform, createCrypto: createWebCrypto };
  if (options.crypto !== 'portable') return platform;
  const { portableCrypto } = await import('../crypto/portable.js');
  return { ...platform, createCrypto: () => portableCrypto };
}

export async function runVectorOn(
  runtime: Platform,
  content: string | Uint8Array,
  vectorOptions: VectorOptions = {},
): Promise<VectorResult> {
  checkArgument('the vector', content, fileContent);
  const platform = await withCrypto(runtime, vectorOptions);
  const json = parseJsonObject(content, 'bad-vector');
  try {
    const { description, anchors, at, options, resolve, realm, expect } = checkVector(json);
    const time = isoTimeFromText(at);
    const transport = replay(jsonToCapture(json));
    const { resolver } = buildResolver(
      { ...options, anchors: anchors.join('\n'), now: () => time, transport },
      platform,
    );
    const { name, ...realmOptions } = realm ?? { name: '' };
    const actual = await (resolve
      ? resolver.resolve(extractName(resolve.name), resolve.type)
      : resolver.findRealm(name, realmOptions));
    const mismatches = mismatchesOf(expect, actual);
    return {
      description: printable(String(description ?? '')),
      passed: mismatches.length === 0,
      mismatches,
      actual,
    };
  } catch (error) {
    throw located(error, 'bad-vector', 'the vector cannot be run');
  }
}

/** The fields of a result that vectors look at. */
interface Actual {
  ttl: number;
  realms?: string[];
  descriptions?: { home: boolean }[];
}

/** A field of a vector's `expect` that does not hold. */
export interface Mismatch {
  field: string;
  expected: unknown;
  actual: unknown;
}

/** The value that an `expect` field looks at, and whether it is as expected. */
function compare(field: string, expected: unknown, result: Actual): [unknown, boolean] {
  const { ttl, realms = [], descriptions = [] } = result;
  const actual: unknown = result[field as keyof Actual];
  const [wanted, found] = [[expected].flat(), [actual].flat()];
  const home = descriptions.some((description) => description.home);
  if (field === 'realms' || field === 'principals')
    return [
      actual,
      wanted.every((item) => found.includes(item)) && found.every((item) => wanted.includes(item)),
    ];
  if (field === 'notRealms') return [realms, !realms.some((name) => wanted.includes(name))];
  if (field === 'maxTtl') return [ttl, ttl <= (expected as number)];
  if (field === 'home') return [home, home === expected];
  // Only a Secure or Insecure verdict has a result to compare.
  return [actual, (field === 'result' && actual === undefined) || wanted.includes(actual)];
}

function mismatchesOf(expect: Record<string, unknown>, result: Actual): Mismatch[] {
  return Object.entries(expect).flatMap(([field, expected]) => {
    const [actual = null, holds] = compare(field, expected, result);
    return holds ? [] : { field, expected, actual };
  });
}

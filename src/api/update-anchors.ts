// Checks the arguments of `updateAnchors`, and gives the update a resolver for each zone.
import { type FetchedKeys, type ZoneOutcome, updateState } from '../anchors/update.js';
import { badOption } from '../errors.js';
import type { Name } from '../wire/name.js';
import { decodeText } from '../wire/text/files.js';
import { Type } from '../wire/types.js';
import { checkOptions, fileContent } from './checks.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  RESOLVER_CHECKS,
  type ResolverOptions,
  clockFrom,
  configurationFrom,
} from './options.js';
import type { Platform } from './platform.js';
import { buildResolver } from './resolver.js';
import type { Explained } from './results.js';

/** What `updateAnchors` found for one anchored zone. */
export interface ZoneUpdate extends ZoneOutcome, Explained {}

/** What `updateAnchors` gives: the new state, and what happened in each anchored zone. */
export interface AnchorUpdate {
  /** In Unbound's auto-trust format: for the option `anchors`, and for the next update. */
  state: string;
  /** Whether `state` needs storing. It can be so after a failure, since a revocation counts. */
  changed: boolean;
  zones: ZoneUpdate[];
  /** The earliest of the zones' times. */
  nextUpdate: string;
}

async function lookUpKeys(
  platform: Platform,
  options: ResolverOptions,
  lookupOptions: LookupOptions,
  zone: Name,
): Promise<FetchedKeys> {
  const { resolver, call } = buildResolver(options, platform);
  try {
    const { chain, ...fetched } = await call(lookupOptions, async (ask) => {
      const { verdict, responses, unused } = await ask({ name: zone, type: Type.DNSKEY });
      const reason = 'reason' in verdict ? verdict.reason : undefined;
      return { status: verdict.status, reason, responses, others: unused };
    });
    // These come last, so that a replay rests its verdict on the same response.
    for (const bytes of fetched.others) lookupOptions.onResponse?.(bytes.slice());
    return { ...fetched, explained: chain && { chain } };
  } finally {
    resolver.close();
  }
}

export async function updateAnchorsOn(
  platform: Platform,
  state: string | Uint8Array | undefined,
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorUpdate> {
  if (state !== undefined && !fileContent[0](state))
    throw badOption('the state must be text or bytes, or undefined for the first update');
  checkOptions(options, RESOLVER_CHECKS);
  checkOptions(lookupOptions, LOOKUP_CHECKS);
  const now = clockFrom(options);
  const old = state === undefined ? undefined : decodeText(state);
  // With a state, the starting anchors play no part, so they cannot bring a revoked key back.
  const anchors = old === undefined ? options.anchors : [];
  const configuration = configurationFrom({ ...options, anchors }, platform.createCrypto());
  const lookUp = (zone: Name, trusted: string): Promise<FetchedKeys> =>
    lookUpKeys(platform, { ...options, anchors: trusted }, lookupOptions, zone);
  return updateState({ configuration, now, lookUpKeys: lookUp }, old);
}

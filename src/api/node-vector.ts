import { checkOptions, oneOf } from './checks.js';
import { nodePlatform } from './node-resolver.js';
import { type VectorResult, runVectorOn } from './vector.js';

/** Options of `runVector`. */
export interface VectorOptions {
  /** `portable` is the back end that browsers use. Default: `node`. */
  crypto?: 'node' | 'portable';
}

/** Runs the content of one vector file. Rejects with `bad-vector` if it cannot be run. */
export async function runVector(
  content: string | Uint8Array,
  options: VectorOptions = {},
): Promise<VectorResult> {
  checkOptions(options, { crypto: oneOf('node', 'portable') });
  if (options.crypto !== 'portable') return runVectorOn(nodePlatform, content);
  const { portableCrypto } = await import('../crypto/portable.js');
  return runVectorOn({ ...nodePlatform, crypto: portableCrypto }, content);
}

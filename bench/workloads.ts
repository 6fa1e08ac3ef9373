// The work that realmproof and libunbound are both given.
import { times } from './measure.js';

export interface Workload {
  /** Each is asked for TXT. */
  names: readonly string[];
  /** What each must give. An answer has one record. */
  result: 'answer' | 'nxdomain';
  /** The names that must be Insecure. The others must be Secure. */
  insecure?: ReadonlySet<string>;
  /** Whether the first name is cached beforehand. If not, each repeat times a new resolver too. */
  warm: boolean;
  /** Leaves out the untimed lookup that starts a cold turn, so that the queries can be counted. */
  bare?: boolean;
  /** How many lookups are under way at once. */
  open: number;
  /** How often the names are gone through in one turn. */
  repeats: number;
}

export const statusOf = ({ insecure }: Workload, name: string): string =>
  insecure?.has(name) ? 'insecure' : 'secure';

export const NAME = 'www.example.com';
const BATCH = times(5000);

const batch = (parent: string, result: Workload['result']): Workload => ({
  names: Array.from({ length: BATCH }, (_, i) => `h${i}.${parent}`),
  result,
  warm: false,
  open: 64,
  repeats: 1,
});

export const COLD: Workload = { names: [NAME], result: 'answer', warm: false, open: 1, repeats: 1 };
export const DISTINCT = batch('hosts.com', 'answer');
export const WILDCARD = batch('pool.example.com', 'answer');
export const MISSING = batch('example.com', 'nxdomain');
export const CACHED: Workload = {
  ...batch('example.com', 'answer'),
  names: Array.from({ length: BATCH }, () => NAME),
  warm: true,
  repeats: 4,
};

export const DISTINCT_ZONE = {
  name: 'hosts.com.',
  records: DISTINCT.names.map((name, i) => `${name}. TXT "v=krb1; realm=r${i}"`),
};

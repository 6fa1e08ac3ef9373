// What a test vector may expect of a result, and whether that holds.

/** The fields of a result that vectors look at. */
interface Actual {
  ttl: number;
  realms?: string[];
  descriptions?: { home: boolean }[];
}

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

export function mismatchesOf(expect: Record<string, unknown>, result: Actual): Mismatch[] {
  return Object.entries(expect).flatMap(([field, expected]) => {
    const [actual = null, holds] = compare(field, expected, result);
    return holds ? [] : { field, expected, actual };
  });
}

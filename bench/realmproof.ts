// Gives realmproof a workload, as libunbound.c gives it to libunbound.
import { createResolver } from 'realmproof';
import { inPool } from '../test/support/pool.js';
import { check } from './measure.js';
import { type Workload, statusOf } from './workloads.js';

type Options = Parameters<typeof createResolver>[0];
type Resolver = ReturnType<typeof createResolver>;

function lookUp(resolver: Resolver, work: Workload): Promise<void> {
  const { names, open, result } = work;
  return inPool(names, open, async (name) => {
    const got = await resolver.resolve(name, 'TXT');
    const records = result === 'answer' ? 1 : 0;
    const status = statusOf(work, name);
    if (got.status === status && got.result === result && got.records.length === records) return;
    check(false, JSON.stringify(got));
  });
}

/** Step for step what `main` of libunbound.c does. */
export async function timeRealmproof(options: Options, work: Workload): Promise<number[]> {
  const first = createResolver(options);
  if (!work.bare) await lookUp(first, { ...work, names: work.names.slice(0, 1) });
  const taken: number[] = [];
  while (taken.length < work.repeats) {
    const start = performance.now();
    const resolver = work.warm ? first : createResolver(options);
    await lookUp(resolver, work);
    taken.push(performance.now() - start);
    if (!work.warm) resolver.close();
  }
  first.close();
  return taken;
}

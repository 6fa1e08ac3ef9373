// What `realmproof/register` costs a program: at its start, and for a name that it has seen before.
import { run } from '../test/support/command.js';
import { type Lab, daemon, unboundOnLoopback } from '../test/support/lab.js';
import { CLEAN_ENVIRONMENT, check, note, sideBySide, timed, times } from './measure.js';
import { NAME } from './workloads.js';

export const FLAG = ['--import', 'realmproof/register'];

/** Loading more certificates would double the start of a bare Node, and so hide the flag's share. */
const environmentFor = (lab: Lab) => ({
  REALMPROOF_SERVERS: lab.address,
  REALMPROOF_ANCHORS: lab.anchorFile,
  NODE_EXTRA_CA_CERTS: undefined,
});

export async function startUp(lab: Lab) {
  const start = (flags: string[]) => () =>
    timed(async () => {
      const env = environmentFor(lab);
      const { status, stderr } = await run(process.execPath, [...flags, '-e', '0'], {
        env: { ...env, ...CLEAN_ENVIRONMENT },
      });
      check(status === 0, stderr);
    });
  const ms = await sideBySide(20, {
    bare: start([]),
    empty: start(['--import', 'data:text/javascript,']),
    flag: start(FLAG),
  });
  note('node -e 0', ms.bare);
  note('with --import of an empty module', ms.empty);
  note('with --import realmproof/register', ms.flag);
  note('what the flag adds', ms.flag - ms.bare);
}

/** Prints the median of the microseconds that one lookup takes, after as many again to warm up. */
const lookups = (count: number) => `
  const lookup = require('node:util').promisify(require('node:dns').lookup);
  async function batch() {
    const taken = [];
    for (let i = 0; i < ${count}; i++) {
      const start = performance.now();
      await lookup('${NAME}', 4);
      taken.push(1000 * (performance.now() - start));
    }
    return taken.sort((a, b) => a - b)[${count >> 1}];
  }
  batch().then(batch).then(console.log);`;

/** A cache on the address in the namespace's resolv.conf, which is the best case for Node. */
export function startSystemResolver(lab: Lab) {
  const config = `server:
    interface: 127.0.0.1@53
    ${unboundOnLoopback(lab.file())}
    module-config: "iterator"
    forward-zone:
    name: "."
    forward-addr: 127.0.0.1@${lab.port}\n`;
  const args = ['-d', '-v', '-c', lab.file('system.conf', config)];
  return daemon('unbound', args, (log) => log.includes('start of service'));
}

/** Node's own `lookup` asks the servers of resolv.conf, so this row needs the private namespace. */
export async function repeatedLookup(lab: Lab) {
  const program = (flags: string[]) => async () => {
    const args = [...flags, '-e', lookups(times(5000))];
    const { status, stdout, stderr } = await run(process.execPath, args, {
      env: environmentFor(lab),
    });
    check(status === 0, stderr);
    return Number(stdout);
  };
  const isIsolated = Boolean(process.env.ISOLATED);
  if (isIsolated) await startSystemResolver(lab);
  const micros = await sideBySide(5, {
    ours: program(FLAG),
    ...(isIsolated && { node: program([]) }),
  });
  note('under the flag, cached', micros.ours, 'µs');
  if (!isIsolated) {
    console.log("  For Node's own: bash scripts/isolated.sh npm run bench -- installed");
    return;
  }
  note("Node's own, from Unbound's cache on loopback", micros.node, 'µs');
  note('under the flag / Node', micros.ours / micros.node, '×');
}

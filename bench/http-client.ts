// What the flag costs an HTTP client in steady state. Node's own `lookup` reads resolv.conf, so the
// measurement runs in a private namespace, where this file is started again as a program.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { run } from '../test/support/command.js';
import { startLab } from '../test/support/lab.js';
import { runIsolated } from './isolated.js';
import { CLEAN_ENVIRONMENT, check, note, sideBySide, target, times } from './measure.js';
import { FLAG, startSystemResolver } from './register.js';

const THIS_FILE = fileURLToPath(import.meta.url);
const HOSTS = 20;
const OPEN = 16;
const records = Array.from({ length: HOSTS }, (_, i) => `h${i} A 127.0.0.1`);
const ZONES = [
  { name: '.' },
  { name: 'com.' },
  { name: 'signed.com.', records },
  { name: 'unsigned.com.', signed: false, records },
];

/** Each request has a connection, and so a lookup, of its own. It prints the µs of CPU for one, once warm. */
const client = (domain: string, port: number, count: number) => `
  const { get } = require('node:http');
  const request = (i) => new Promise((resolve, reject) =>
    get({ host: 'h' + (i % ${HOSTS}) + '.${domain}', port: ${port}, agent: false }, (response) =>
      response.resume().on('end', resolve)).on('error', reject));
  async function batch() {
    const before = process.cpuUsage();
    let next = 0;
    await Promise.all(Array.from({ length: ${OPEN} }, async () => {
      while (next < ${count}) await request(next++);
    }));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / ${count};
  }
  batch().then(batch).then(console.log);`;

async function measure(): Promise<void> {
  const lab = await startLab(ZONES);
  await startSystemResolver(lab);
  const server = createServer((_request, response) => response.end('hello')).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  for (const kind of ['signed', 'unsigned']) {
    const program = (flags: string[]) => async () => {
      const args = [...flags, '-e', client(`${kind}.com`, port, times(8000))];
      const env = { ...CLEAN_ENVIRONMENT, REALMPROOF_ANCHORS: lab.anchorFile };
      const { status, stdout, stderr } = await run(process.execPath, args, { env });
      check(status === 0, stderr);
      return Number(stdout);
    };
    const micros = await sideBySide(5, { node: program([]), ours: program(FLAG) });
    note(`${kind} names, Node alone`, micros.node, 'µs of CPU for a request');
    note(`${kind} names, under the flag`, micros.ours, 'µs');
    target(`${kind} names, under the flag / Node`, micros.ours / micros.node, 1.1);
  }
  server.close();
}

export const underLoad = () => runIsolated(THIS_FILE, 'http');

if (process.argv[1] === THIS_FILE) await measure();

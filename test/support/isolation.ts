// What scripts/isolated.sh gives a test: a resolv.conf of its own, and the programs of .lab.
import { existsSync, writeFileSync } from 'node:fs';

export const LAB = '/run/lab';
const LIBRARIES = ['x86_64', 'aarch64']
  .map((cpu) => `usr/lib/${cpu}-linux-gnu`)
  .flatMap((path) => [path, `${path}/systemd`]);

export function requireIsolation() {
  if (!process.env.ISOLATED) throw new Error('run this through npm run test:interop');
}

export function setResolvConf(text = 'nameserver 127.0.0.1\n') {
  requireIsolation();
  writeFileSync('/run/resolv.conf', text);
}

/** The path of a program from .lab, and the environment in which it finds its libraries. */
export function unpacked(path) {
  requireIsolation();
  if (!existsSync(`${LAB}/${path}`))
    throw new Error(`${path} is missing: run scripts/unpack-peers.sh`);
  const LD_LIBRARY_PATH = [...LIBRARIES, 'usr/lib'].map((folder) => `${LAB}/${folder}`).join(':');
  return { program: `${LAB}/${path}`, env: { PATH: process.env.PATH, LD_LIBRARY_PATH } };
}

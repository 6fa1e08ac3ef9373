// Prints those host keys that match a host's SSHFP records (RFC 4255), as lines for known_hosts.
//   ssh-keyscan HOST | node examples/sshfp.js HOST [SERVER [ANCHOR-FILE]]
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { createResolver } from 'realmproof';

const ALGORITHMS = new Map([
  ['ssh-rsa', 1],
  ['ecdsa-sha2-nistp256', 3],
  ['ecdsa-sha2-nistp384', 3],
  ['ecdsa-sha2-nistp521', 3],
  ['ssh-ed25519', 4],
  ['ssh-ed448', 6],
]);
const SHA256 = 2;

const [host, server, anchorFile] = process.argv.slice(2);
const resolver = createResolver({
  servers: server && [server],
  anchors: anchorFile && readFileSync(anchorFile),
});
const answer = await resolver.resolve(host, 'SSHFP');
if (answer.status !== 'secure') throw new Error(`${answer.status}: ${answer.reason.message}`);
const pins = answer.records
  .map(({ value }) => value)
  .filter((value) => value?.fingerprintType === SHA256);

const proven = (await text(process.stdin)).split('\n').flatMap((line) => {
  const [, type, key = ''] = line.trim().split(/\s+/);
  const digest = createHash('sha256').update(key, 'base64').digest('hex');
  const matches = (pin) => pin.algorithm === ALGORITHMS.get(type) && pin.fingerprint === digest;
  // The name is the one that was proven, whatever the line says.
  return pins.some(matches) ? `${host} ${type} ${key}` : [];
});
if (proven.length === 0) throw new Error('no key matches an SSHFP record');
console.log(proven.join('\n'));

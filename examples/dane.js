// Checks a TLS server against its DANE-EE records (RFC 6698, and RFC 7671 section 5.1).
//   node examples/dane.js HOST PORT [SERVER [ANCHOR-FILE]]
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { createResolver } from 'realmproof';
import { createLookup } from 'realmproof/dns';

const [host, port, server, anchorFile] = process.argv.slice(2);
const options = { servers: server && [server], anchors: anchorFile && readFileSync(anchorFile) };

const answer = await createResolver(options).resolve(`_${port}._tcp.${host}`, 'TLSA');
if (answer.status !== 'secure') throw new Error(`${answer.status}: ${answer.reason.message}`);
const pins = answer.records.map(({ value }) => value).filter((value) => value?.certUsage === 3);
if (pins.length === 0) throw new Error(`${answer.name} has no DANE-EE record`);

// The record takes the place of a certificate authority. Send nothing until it has matched.
const lookup = createLookup(options);
const socket = connect({ host, port, servername: host, lookup, rejectUnauthorized: false });
await once(socket, 'secureConnect');
const certificate = socket.getPeerX509Certificate();
socket.destroy();

const selected = [certificate.raw, certificate.publicKey.export({ type: 'spki', format: 'der' })];
const digest = (name) => (bytes) => createHash(name).update(bytes).digest('hex');
const matchers = [(bytes) => bytes.toString('hex'), digest('sha256'), digest('sha512')];
const matches = ({ selector, match, data }) =>
  selected[selector] && matchers[match]?.(selected[selector]) === data;
if (!pins.some(matches)) throw new Error('the certificate matches no TLSA record');
console.log(`The certificate of ${host}:${port} matches its TLSA record.`);

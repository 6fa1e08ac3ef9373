// Gets a SPNEGO token with the npm package `kerberos`, for a realm that DNSSEC has proven.
//   npm install kerberos && kinit && node examples/kerberos.js HOST [SERVER [ANCHOR-FILE]]
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import kerberos from 'kerberos';
import { createResolver, krb5Conf } from 'realmproof';

const [host, server, anchorFile] = process.argv.slice(2);
const resolver = createResolver({
  servers: server && [server],
  anchors: anchorFile && readFileSync(anchorFile),
});
const result = await resolver.findRealm(host, { service: 'HTTP' });
if (result.outcome !== 'found') throw new Error(result.reason.message);

const folder = mkdtempSync(join(tmpdir(), 'krb5-'));
try {
  const snippet = join(folder, 'krb5.conf');
  writeFileSync(snippet, krb5Conf([result]));
  // On the main thread: a worker's process.env is a copy, which the C library never sees.
  process.env.KRB5_CONFIG = `${snippet}:${process.env.KRB5_CONFIG || '/etc/krb5.conf'}`;
  const client = await kerberos.initializeClient(`HTTP@${result.name}`, {
    mechOID: kerberos.GSS_MECH_OID_SPNEGO,
  });
  console.log(`Authorization: Negotiate ${await client.step('')}`);
} finally {
  rmSync(folder, { recursive: true });
}

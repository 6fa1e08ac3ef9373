// Gets a SPNEGO token with the npm package `kerberos`, for a realm that DNSSEC has proven.
//   npm install kerberos && kinit && node examples/kerberos.js HOST [SERVER [ANCHOR-FILE]]
import { readFileSync } from 'node:fs';
import kerberos from 'kerberos';
import { createResolver } from 'realmproof';
import { useRealm } from 'realmproof/gssapi';

const [host, server, anchorFile] = process.argv.slice(2);
const resolver = createResolver({
  servers: server && [server],
  anchors: anchorFile && readFileSync(anchorFile),
});
const { target } = await useRealm(resolver, host, { service: 'HTTP' });
const client = await kerberos.initializeClient(target, { mechOID: kerberos.GSS_MECH_OID_SPNEGO });
console.log(`Authorization: Negotiate ${await client.step('')}`);

// Trust anchor files in each format.
import { dsOf } from './signer.js';

/** A root key in each anchor format, beside things that must not become anchors. */
export function anchorFiles(key) {
  const digest = dsOf('.', key).rdata.subarray(4).toString('hex');
  const base64 = key.bytes.toString('base64');
  const other = Buffer.alloc(32, 7).toString('base64');
  const head = `${key.flags} 3 ${key.algorithm}`;
  return {
    ds: `. IN DS ${key.tag} ${key.algorithm} 2 ${digest}\n`,
    dnskey: `. 172800 in dnskey ${head} ${base64}\n`,
    multiline: `; keys\n$TTL 1d\n  . NS a.\n\tDNSKEY ${head} (\n ${base64.slice(0, 10)} ; first\n ${base64.slice(10)} )\n`,
    autotrust: `;;id: . 1\n.\t86400\tIN\tDNSKEY\t${head} ${base64} ;;state=2 [  VALID  ]\n.\t86400\tIN\tDNSKEY\t${head} ${other} ;;state=1 [ ADDPEND ]\n`,
    bind: `# keys\noptions { directory "/tmp"; };\ntrust-anchors {\n /* . initial-key ${head} "${other}"; */\n . initial-key ${head} "${base64.slice(0, 9)}\n  ${base64.slice(9)}"; // now\n "." static-ds ${key.tag} ${key.algorithm} 2 "${digest}";\n};\n`,
    trustedKeys: `trusted-keys { "." ${head} "${base64}"; };\n`,
    xml: `<?xml version="1.0"?>
<TrustAnchor id="test">
<Zone>.</Zone>
<!-- <KeyDigest id="x"><KeyTag>2</KeyTag></KeyDigest> -->
<KeyDigest id="old" validUntil="2019-01-01T00:00:00+00:00">
<KeyTag>1</KeyTag><Algorithm>8</Algorithm><DigestType>2</DigestType><Digest>${'AB'.repeat(32)}</Digest>
</KeyDigest>
<KeyDigest id="new" validFrom="2020-01-01T00:00:00+00:00">
<KeyTag>${key.tag}</KeyTag><Algorithm>${key.algorithm}</Algorithm><DigestType>2</DigestType>
<Digest>
${digest}
</Digest>
</KeyDigest>
</TrustAnchor>
`,
  };
}

// npm start: a realm lookup on the bundled capture, with its own anchor and time.
import { spawnSync } from 'node:child_process';

const lookup = 'realm www.example.com --service HTTP --explain';
const offline =
  '--capture examples/demo/capture.json --anchors examples/demo/anchor.ds --at capture';

console.log(`$ realmproof ${lookup} \\\n    ${offline}\n`);
const { status } = spawnSync(
  process.execPath,
  ['dist/cli.cjs', ...`${lookup} ${offline}`.split(' ')],
  { stdio: 'inherit' },
);
console.log(`www.example.com has no TXT record, and a signed denial proves it. So the realm is that of its
zone's apex. Every signature above was checked here, from the demo's private root, and no packet was sent.

To go live, through this machine's DNS servers and from the IANA root, leave the three flags out. Few
domains publish a realm, so start with any name of your own, and see whether it is Secure and why:

  npx realmproof resolve YOUR.DOMAIN --explain`);
process.exitCode = status ?? 1;

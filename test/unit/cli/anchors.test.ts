// The command `anchors`, without --update.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { responseTo } from '../../support/captures.js';
import { jsonLines } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { TRUST, live, serveDuring, world } from '../../support/live-command.js';
import { newKey } from '../../support/signer.js';
import { createWorld } from '../../support/world.js';

serveDuring(test);

test('anchors lists what is in use, and --check reports a new key', async () => {
  assert.equal(
    jsonLines(
      (await inProcess(['anchors', '--json', ...TRUST, '--anchors', 'builtin'])).stdout,
    ).map(({ keyTag }) => keyTag),
    [world.zone('.').ksk.tag, 20_326, 38_696],
  );
  assert.is((await live(['anchors', '--check'])).status, 0);
  const next = newKey(15, 257);
  const rolled = createWorld([{ name: '.', ksk: world.zone('.').ksk, extraKeys: [next] }]);
  const { stdout, status } = await inProcess(['anchors', '--check', '--capture', '-', ...TRUST], {
    input: responseTo(rolled, '. DNSKEY'),
  });
  assert.match(stdout, new RegExp(`new +key ${next.tag}`));
  assert.is(status, 7);
});

test.run();

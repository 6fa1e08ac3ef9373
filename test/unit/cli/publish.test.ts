// The commands `record` and `check`.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { jsonLines } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { file } from '../../support/live-command.js';

test('record writes what check accepts, and check gives 7 only for errors', async () => {
  const { stdout: line } = await inProcess([
    'record',
    'z',
    '--realm',
    'lab.Z',
    '--service',
    'HTTP',
  ]);
  const zone = `$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n${line}mail TXT "v=spf1"\n`;
  const nameless = await inProcess(['check', file('nameless.zone', 'z. A 192.0.2.1')]);
  assert.match(nameless.stderr, /nameless\.zone: the zone has no SOA.* \(--origin\)\n$/);
  const warned = await inProcess(['check', file('z.zone', zone)]);
  assert.match(
    warned.stdout,
    /z\.zone:4: warning: mail\.z\.: .* fix: .*\nz\. is unsigned\nz\. 3 records: 0 errors, 1 warning\n$/,
  );
  const failed = await inProcess([
    'check',
    file('bad.zone', '$INCLUDE z.zone\nx.z. TXT "v=krb1;"'),
    '--json',
  ]);
  assert.equal(
    [warned.status, failed.status, jsonLines(failed.stdout).map(({ code }) => code)],
    [0, 7, ['malformed-record', 'fallback-blocked']],
  );
});

test('record warns of a realm in lower case, and still writes it as given', async () => {
  const record = (realm) => inProcess(['record', 'example.com', '--realm', realm]);
  const { stdout, stderr, status } = await record('example.com');
  assert.equal([stdout.includes('realm==e=x=a'), status], [true, 0]);
  assert.match(stderr, 'you probably mean --realm EXAMPLE.COM\n');
  assert.is((await record('EXAMPLE-1.COM')).stderr, '');
});

test.run();

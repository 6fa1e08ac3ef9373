// The README's examples that need no network.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { realmproof, run } from '../support/command.js';

const blocks = (language) =>
  [
    ...readFileSync('README.md', 'utf8').matchAll(
      new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'),
    ),
  ].map(([, text]) => text);

test('each console example prints what it shows', async () => {
  assert.is(blocks('console').length, 2);
  for (const block of blocks('console')) {
    const [command, ...lines] = block.replaceAll('\\\n', '').split('\n');
    const args = command.replace('$ npx realmproof ', '').split(/ +/);
    assert.ok(
      args[0] === 'verify' || args.includes('--capture'),
      'an example must not use the network',
    );
    const { stdout } = await realmproof(args);
    // An ellipsis stands for output that is left out.
    const parts = lines
      .join('\n')
      .split('…')
      .map((part) => part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'));
    assert.match(stdout, new RegExp(`^${parts.join('[^]*')}$`));
  }
});

test('the library example prints what its comment says', async () => {
  const [input] = blocks('js');
  assert.match(input, 'transport: replay(');
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module'], { input });
  assert.is(stderr + stdout.trim(), /console\.log.*\/\/ (.*)/.exec(input)[1]);
});

test('npm start draws the chain, finds EXAMPLE.COM and says how to run it live', async () => {
  const { stdout, status } = await run('npm', ['start']);
  assert.match(stdout, /realm +EXAMPLE\.COM[^]*✓ example\.com\. DNSKEY[^]*To run it live/);
  assert.is(status, 0);
});

test.run();

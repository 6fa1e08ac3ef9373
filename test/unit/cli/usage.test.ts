// Help, and what a mistyped command line is told.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { realmproof } from '../../support/command.js';

test('help fits 80 columns, and each command has an example that uses its own flags', async () => {
  const main = (await realmproof(['--help'])).stdout;
  assert.not.match(main, /^.{81}/m);
  const commands = main.match(/(?<=^ {2})[a-z][\w-]+/gm);
  assert.ok(commands.length >= 10);
  for (const command of commands) {
    const { stdout } = await realmproof([command, '--help']);
    assert.not.match(stdout, /^.{81}/m, command);
    const [, example] = new RegExp(`^Example:\n {2}realmproof ${command} (.+)`, 'm').exec(stdout);
    for (const flag of example.split('-- ')[0].match(/--[\w-]+/g) ?? [])
      assert.match(stdout, new RegExp(`^ {2}${flag}\\s`, 'm'));
  }
});

test('a typo gets the nearest command or flag, and exec without dashes is told of them', async () => {
  for (const [typed, expected] of [
    ['relam a', /did you mean realm\?/],
    ['krb5conf a', /did you mean krb5-conf\?/],
    ['--verison', /did you mean --version\?/],
    ['--json realm', /comes before the flags/],
    ['frobnicate', /command; see realmproof --help/],
    ['realm a --sevrice=HTTP', /no flag --sevrice; did you mean --service\?/],
    ['realm a -json', /no flag -json; did you mean --json\?/],
    ['exec --canonicalise -- true', /e; did you mean --canonicalize\?/],
    ['krb5-conf a --canon', /did you mean --canonicalize\?/],
    ['kdc A --strict', /no flag --strict; see realmproof kdc --help/],
    ['exec ssh a.example', /put " -- " before the command/],
    ['exec curl --negotiate https://a.example', /put " -- " before the command/],
    ['exec psql -h a.example', /put " -- " before the command/],
  ]) {
    const { stdout, stderr, status } = await realmproof(typed.split(' '));
    assert.equal([status, stdout], [2, ''], typed);
    assert.match(stderr, expected, `${typed}: ${stderr}`);
  }
});

test.run();

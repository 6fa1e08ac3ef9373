// How an error becomes the words of a reason.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failureOf } from '../../../src/transport/channel.js';

test('a failure names the causes of its error, as plain text of bounded length', () => {
  const wrap = (message, cause) => new Error(message, { cause });
  const loop = new Error('again');
  loop.cause = loop;
  const several = Object.assign(new AggregateError([new Error('no route')]), { code: 'ETIMEDOUT' });
  for (const [error, text] of [
    [wrap('fetch failed', wrap('cancelled', 'HTTP 403')), 'fetch failed: cancelled: HTTP 403'],
    [wrap('fetch failed', several), 'fetch failed: ETIMEDOUT: no route'],
    [wrap('lost (reset)', new Error('reset')), 'lost (reset)'],
    [wrap('a', new Error('\x1b[2J')), 'a: \\u{1b}[2J'],
    [wrap('a', 'b'.repeat(1000)), `a: ${'b'.repeat(297)}`],
    [wrap('a', Object.create(null)), 'a: an error with no message'],
    [loop, 'again'],
    [undefined, 'undefined'],
  ])
    assert.equal(failureOf(error), { kind: 'unreachable', detail: `failed (${text})` });
});

test.run();

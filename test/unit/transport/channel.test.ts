// How an error becomes the words of a reason.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AttemptError, failureOf, isOutOfDescriptors } from '../../../src/transport/channel.js';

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

const withCode = (code) => Object.assign(new Error('text'), { code });

test('a bad certificate or handshake is final, even on a connection that has answered', () => {
  for (const code of [
    'CERT_HAS_EXPIRED',
    'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
    'UNABLE_TO_GET_ISSUER_CERT',
  ])
    assert.equal(failureOf(withCode(code), true), {
      kind: 'final',
      detail: 'has a certificate that is not trusted (text)',
    });
  for (const code of ['ERR_SSL_UNSUPPORTED_PROTOCOL', 'ENOTFOUND'])
    assert.is(failureOf(withCode(code), true).kind, 'final');
  assert.is(failureOf(withCode('ECONNRESET'), true).kind, 'interrupted');
  assert.equal(failureOf(withCode('ECONNREFUSED'), true), {
    kind: 'unreachable',
    detail: 'refused the connection (ECONNREFUSED)',
  });
});

test('an error that knows its kind keeps it, and allows no fallback unless it says so', () => {
  assert.equal(failureOf(new AttemptError('refused', 'HTTP 429')), {
    kind: 'refused',
    detail: 'failed (HTTP 429)',
    tryFallback: false,
  });
});

test('a lack of file descriptors is told from other errors', () => {
  const errors = ['EMFILE', 'ENFILE', 'EACCES'].map(withCode);
  assert.equal(errors.map(isOutOfDescriptors), [true, true, false]);
});

test.run();

// The examples that join realmproof to mx-connect and to dns-packet.
import { X509Certificate, createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import dnsPacket from 'dns-packet';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../../support/certificate.js';
import { closeServers, streamServer } from '../../support/servers.js';
import { createWorld, servfail, spoil } from '../../support/world.js';

const example = (name) => import(pathToFileURL(resolve('examples', name)).href);

const worldWith = (records) =>
  createWorld([
    { name: '.' },
    { name: 'signed.', records },
    { name: 'unsigned.', signed: false, records },
  ]);

test('mx-connect gets Secure TLSA records only, and does not connect without a verdict', async () => {
  const { connectWithDane } = await example('dane-mail.js');
  const { port } = await streamServer(() => {});
  const [ours, other] = [selfSigned(), selfSigned()].map(({ cert }) => new X509Certificate(cert));
  const digest = createHash('sha256').update(ours.raw).digest('hex');
  const world = worldWith([`_${port}._tcp.mx TLSA 3 0 1 ${digest}`, 'alias CNAME mx.unsigned.']);
  async function connect(exchange, edits) {
    const delivery = { target: 'a@signed', port, mx: [{ exchange, A: ['127.0.0.1'] }] };
    const transport = async (query) => world.reply(query, edits);
    const connection = await connectWithDane(delivery, { ...world.base, transport });
    connection.socket.destroy();
    return connection;
  }

  const { daneVerifier } = await connect('mx.signed');
  assert.is(daneVerifier('mx.signed', ours), undefined);
  assert.instance(daneVerifier('mx.signed', other), Error);
  for (const exchange of ['mx.unsigned', 'plain.signed'])
    assert.not((await connect(exchange)).daneVerifier, exchange);
  const failing = { '*': (response, _name, type) => (type === 'TLSA' ? servfail() : response) };
  assert.not((await connect('mx.unsigned', failing)).daneVerifier);
  for (const exchange of ['mx.signed', 'alias.signed'])
    assert.match(
      (await connect(exchange, failing).catch((thrown) => thrown)).message,
      'EINDETERMINATE',
    );
  for (const edit of [spoil('TLSA'), servfail]) {
    const error = await connect('mx.signed', { '*': edit }).catch((thrown) => thrown);
    assert.match(error.message, /TLSA lookup failed.*(EBOGUS|EINDETERMINATE)/);
  }
});

test("dns-packet's messages are validated, and it decodes our records", async () => {
  const { validate, decode } = await example('dns-packet.js');
  const world = worldWith(['@ MX 5 mx.signed.']);
  const bytes = ['signed MX', 'signed DNSKEY', 'signed DS', '. DNSKEY'].map((text) => {
    const [name, type] = text.split(' ');
    return Buffer.from(world.reply(dnsPacket.encode({ questions: [{ name, type }] })));
  });
  const messages = bytes.map((message) => dnsPacket.decode(message));
  const check = (held) => validate(held, 'signed', 'MX', world.base);
  for (const held of [bytes, messages]) {
    const { status, records } = await check(held);
    assert.is(status, 'secure');
    assert.equal(records.map(decode), [{ preference: 5, exchange: 'mx.signed' }]);
  }
  assert.equal((await check(messages.slice(0, -1))).reason.missing, [
    { name: '.', type: 'DNSKEY' },
  ]);
  messages[0].answers[0].data.exchange = 'mx.unsigned';
  assert.is((await check(messages)).status, 'bogus');
});

test.after.each(closeServers);
test.run();

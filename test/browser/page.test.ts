// The example page, in Chromium. Set SCREENSHOTS to a folder to keep pictures.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Flag } from '../../src/wire/message.js';
import { CHAIN, FALLBACK, asChain, asDig, asPcap, responseTo } from '../support/captures.js';
import { selfSigned } from '../support/certificate.js';
import { freePort, tool } from '../support/lab.js';
import { answering, closeServers, dohServer, framed } from '../support/servers.js';
import { ipv4, pcap, tcp, udp } from '../support/packets.js';
import { NOW, dsOf, newKey } from '../support/signer.js';
import { createWorld, servfail, spoil, standardWorld } from '../support/world.js';

let browser;
let site;
let address;

test.before(async () => {
  site = spawn(process.execPath, ['examples/browser/serve.js'], {
    env: { ...process.env, FORCE_COLOR: undefined, PORT: String(await freePort()) },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  address = String(await once(site.stdout, 'data')).trim();
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? tool('chromium'),
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
});

test.after(async () => {
  site?.kill();
  closeServers();
  await browser?.close();
});

const DESKTOP = { width: 900, height: 700 };
const PHONE = { width: 360, height: 700 };
const TRAP = '<img/src=x/onerror=alert>';

const world = standardWorld([`trap CNAME ${TRAP}.example.com.`, `note TXT "${TRAP}"`]);
const responses = FALLBACK.map((question) => responseTo(world, question));

test.after.each(() => Promise.all(browser.contexts().map((context) => context.close())));

async function openPage(choices = {}) {
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: DESKTOP });
  await page.goto(address);
  await choose(page, choices);
  return page;
}

async function choose(page, choices) {
  for (const [name, value] of Object.entries(choices)) {
    if (await page.$(`select[name=${name}]`)) await page.selectOption(`[name=${name}]`, value);
    else await page.fill(`[name=${name}]`, value);
  }
}

const ownAnchors = { trust: 'own', anchors: world.base.anchors };
const openVerifier = () => openPage({ task: 'verify', ...ownAnchors, time: 'capture' });

async function openOnDoh(edits = {}) {
  const server = await dohServer(answering(world, edits), { tls: selfSigned() });
  const page = await openPage({ source: 'doh', server: server.address, ...ownAnchors });
  await page.clock.setFixedTime(NOW * 1000);
  return page;
}

/** Waits for the report, and checks what must hold in every state. */
async function read(page, state) {
  await page.waitForSelector('#result[data-busy=false]');
  for (const [device, size] of Object.entries({ phone: PHONE, desktop: DESKTOP })) {
    await page.setViewportSize(size);
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    assert.ok(width <= size.width, `${state} fits a ${device}`);
    if (process.env.SCREENSHOTS)
      await page.screenshot({
        path: `${process.env.SCREENSHOTS}/${state}-${device}.png`,
        fullPage: true,
      });
  }
  const marks = (list) =>
    page.$$eval(`${list} > li`, (items) => items.map((item) => item.className));
  const report = {
    chain: await marks('#chain'),
    rows: await marks('.rows'),
    causes: await page.locator('.group h3').allTextContents(),
    commands: (await page.locator('.commands').allTextContents()).join(''),
    advice: (await page.locator('.advice').allTextContents()).join(' '),
  };
  for (const id of ['result', 'root', 'outcome', 'reason', 'dates', 'records', 'notes'])
    report[id] = await page.textContent(`#${id}`);
  assert.not.match(report.result, /[ (]--[a-z]|allowSha1|\boption\b|undefined/);
  assert.is(await page.locator('img').count(), 0);
  return report;
}

async function submit(page, state, choices = {}) {
  await choose(page, choices);
  await page.click('button');
  return read(page, state);
}

async function drop(page, state, name, bytes) {
  const dataTransfer = await page.evaluateHandle(
    ([fileName, base64]) => {
      const transfer = new DataTransfer();
      transfer.items.add(
        new File([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))], fileName),
      );
      return transfer;
    },
    [name, Buffer.from(bytes).toString('base64')],
  );
  await page.dispatchEvent('body', 'drop', { dataTransfer });
  return read(page, state);
}

async function pick(page, state, name, bytes) {
  await page.setInputFiles('[name=files]', {
    name,
    mimeType: 'application/octet-stream',
    buffer: Buffer.from(bytes),
  });
  return read(page, state);
}

test('the demo capture gives a realm, no Kerberos and a forgery, each with its chain', async () => {
  const page = await openPage();
  const found = await submit(page, 'found');
  assert.is(
    found.outcome,
    'www.example.com is in the realm EXAMPLE.COM, and that is proven within the demo',
  );
  assert.match(found.root, 'a private root that was made for the demo');
  assert.equal(found.chain, Array(8).fill('secure'));
  const none = await submit(page, 'no-kerberos', { host: 'ftp.example.com' });
  assert.is(
    none.outcome,
    'ftp.example.com does not use Kerberos, and that is proven within the demo',
  );
  const forged = await submit(page, 'forged', { host: 'forged.example.com' });
  assert.is(forged.outcome, 'The answer for forged.example.com is forged or broken');
  assert.equal(forged.chain, [...Array(6).fill('secure'), 'bogus']);
  const beyond = await submit(page, 'beyond-demo', { host: 'other.example.com' });
  assert.match(beyond.advice, 'ask a DNS over HTTPS server');
  assert.not.match(beyond.result, 'dig ');
});

test('a bad name, type, server or anchor is explained', async () => {
  const page = await openPage();
  const name = await submit(page, 'bad-name', { host: '192.0.2.1' });
  assert.is(name.outcome, 'That name cannot be looked up');
  assert.match(name.reason, 'is an IP address');
  const type = await submit(page, 'bad-type', {
    task: 'records',
    host: 'example.com',
    type: 'ANY',
  });
  assert.is(type.outcome, 'That type cannot be looked up');
  const server = await submit(page, 'bad-server', { source: 'doh', server: 'tls://127.0.0.1' });
  assert.match(server.advice, 'https://');
  const anchors = await submit(page, 'bad-anchors', {
    task: 'verify',
    pasted: asDig(responses),
    trust: 'own',
    anchors: 'nonsense',
  });
  assert.is(anchors.outcome, 'Those trust anchors cannot be read');
});

test('a DoH server gives realms, records and denials, and text from DNS stays text', async () => {
  const page = await openOnDoh();
  const found = await submit(page, 'doh', { host: 'www.example.org' });
  assert.match(found.outcome, 'is in the realm WEB.EXAMPLE.COM');
  const unsigned = await submit(page, 'unsigned', { host: 'www.guest.example.com' });
  assert.is(unsigned.outcome, 'www.guest.example.com is not signed');
  assert.match((await submit(page, 'trap', { host: 'trap.example.com' })).result, TRAP);
  const typed = await submit(page, 'typed', {
    task: 'records',
    host: 'www.example.com',
    type: 'a',
  });
  assert.is(typed.outcome, 'www.example.com has 1 A record, and that is proven');
  assert.match(typed.records, /^www\.example\.com\. \d+ A 192\.0\.2\.1$/);
  const denial = await submit(page, 'denial', { host: 'gone.example.com' });
  assert.is(denial.outcome, 'gone.example.com does not exist, and that is proven');
  const alias = await submit(page, 'dangling', { host: 'trap.example.com' });
  assert.match(alias.outcome, 'is an alias for a name that does not exist');
  const note = await submit(page, 'trap-record', { host: 'note.example.com', type: 'TXT' });
  assert.match(note.records, TRAP);
});

test('a SHA-1 zone is not called unsigned, and no flag is suggested for it', async () => {
  const page = await openOnDoh();
  const anchors = `. IN DS 1 5 2 ${'AB'.repeat(32)}`;
  const { outcome, reason } = await submit(page, 'sha1', { anchors });
  assert.is(outcome, 'www.example.com is signed in a way that this page does not check');
  assert.match(reason, 'not supported');
});

test('a DoH server that sends no CORS headers is explained', async () => {
  let asked = 0;
  const server = createServer(selfSigned(), (_request, response) => {
    asked++;
    response.writeHead(200, { 'content-type': 'application/dns-message' }).end(responses[0]);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    const page = await openPage({
      source: 'doh',
      server: `https://127.0.0.1:${server.address().port}/dns-query`,
    });
    const { outcome, advice } = await submit(page, 'no-cors');
    assert.is(outcome, 'The server gave no usable answer for www.example.com');
    assert.match(advice, 'CORS');
    assert.ok(asked > 0);
  } finally {
    server.close().closeAllConnections();
  }
});

test('pasted dig output is verified, and what it lacks is listed as commands', async () => {
  const page = await openVerifier();
  const whole = await submit(page, 'pasted', { pasted: asDig(responses) });
  assert.is(whole.outcome, 'All 7 responses are proven');
  assert.match(whole.result, 'plain.example.com has no TXT record, and that is proven');
  const part = await submit(page, 'incomplete', { pasted: asDig(responses.slice(0, 2)) });
  assert.is(part.outcome, '2 of 2 responses could not be checked');
  assert.equal(
    part.commands.split('\n').sort(),
    CHAIN.map((question) => `dig +dnssec +cd ${question}`).sort(),
  );
});

test('a capture is dropped or chosen, and judged by the chosen anchors and time', async () => {
  const page = await openVerifier();
  await choose(page, { task: 'realm' });
  const dropped = await drop(page, 'dropped', 'lookup.pcap', asPcap(responses));
  assert.equal(dropped.rows, Array(7).fill('secure'));
  const zipped = await pick(page, 'gzip', `${TRAP}.gz`, gzipSync(asPcap(responses)));
  assert.is(zipped.outcome, 'All 7 responses are proven');
  assert.match(zipped.result, TRAP);
  const foreign = await submit(page, 'wrong-anchors', { trust: 'private' });
  assert.match(foreign.advice, 'anchors');
  await choose(page, { trust: 'own' });
  const timeless = await pick(page, 'timeless', 'proof.chain', asChain(responses));
  assert.match(timeless.advice, 'check signatures as of now');
});

test('pasted text supplies what a file lacks, and both can be cleared', async () => {
  const page = await openVerifier();
  const part = await pick(page, 'part', 'part.pcap', asPcap(responses.slice(0, 2)));
  assert.equal(part.rows, ['indeterminate', 'indeterminate']);
  const whole = await submit(page, 'joined', { pasted: asDig(responses.slice(2)) });
  assert.is(whole.outcome, 'All 7 responses are proven');
  await page.click('#clear');
  assert.is((await submit(page, 'cleared')).outcome, 'There is nothing to verify yet');
});

test('expired signatures point to the time of the capture', async () => {
  const page = await openVerifier();
  await choose(page, { time: 'now' });
  const { rows, result, advice } = await drop(page, 'expired', 'old.pcap', asPcap(responses));
  assert.equal(rows, Array(7).fill('bogus'));
  assert.match(result, 'rests on a signature that has expired');
  assert.match(advice, "the capture's own time");
});

test('a stale DS is blamed on the parent and not on the anchors, with the DS that is needed', async () => {
  const stale = createWorld([
    { name: '.' },
    { name: 'com.' },
    {
      name: 'example.com.',
      records: ['www A 192.0.2.1'],
      ds: () => [dsOf('example.com.', newKey(13, 257))],
    },
  ]);
  const { anchors } = stale.base;
  const pasted = asDig(['www.example.com. A', ...CHAIN].map((one) => responseTo(stale, one)));
  const captured = await submit(await openVerifier(), 'stale-ds', { anchors, pasted });
  assert.equal(captured.causes, [
    'The DS for example.com is for a key that is gone (2 responses)',
    'Proven (4 responses)',
  ]);
  const { address: server } = await dohServer(answering(stale), { tls: selfSigned() });
  const choices = { server, anchors, time: 'given', at: '2026-06-01' };
  const live = await submit(await openOnDoh(), 'stale-ds-live', choices);
  for (const { advice, result } of [captured, live]) {
    assert.match(advice, 'parent or registrar');
    assert.not.match(advice, 'anchors');
    assert.match(result, new RegExp(`unproven.* DS ${stale.zone('example.com.').ksk.tag} `));
  }
});

test('a truncated reply counts only if it has no retry', async () => {
  const page = await openVerifier();
  const truncated = responseTo(world, FALLBACK[0], () => ({ flags: Flag.QR | Flag.TC }));
  const others = [truncated, ...responses.slice(1)].map((bytes) => ipv4(udp(bytes)));
  const retry = ipv4(tcp(1, framed(responses[0])));
  const healthy = await drop(page, 'tcp-retry', 'a.pcap', pcap([...others, retry], { time: NOW }));
  assert.is(healthy.outcome, 'All 7 responses are proven');
  assert.match(healthy.notes, '1 truncated response');
  const lacking = await drop(page, 'no-retry', 'b.pcap', pcap(others, { time: NOW }));
  assert.is(lacking.outcome, '1 of 7 responses could not be checked');
});

test('failures are grouped by cause, and a row opens to its records and chain', async () => {
  const page = await openVerifier();
  const failures = [
    responseTo(world, 'note.example.com. TXT', spoil('TXT')),
    responseTo(world, 'www.example.com. A', servfail),
    responseTo(world, 'www.example.com. A', spoil('A')),
  ];
  const { causes } = await drop(page, 'causes', 'a.pcap', asPcap([...responses, ...failures]));
  assert.equal(causes, [
    'A signature does not verify in example.com (2 responses)',
    'The server failed (1 response)',
    'Proven (7 responses)',
  ]);
  await page.click('summary');
  await page.waitForSelector('details[open] .chain li');
  await read(page, 'open-row');
  const row = await page.textContent('details[open]');
  assert.match(row, 'from 127.0.0.1');
  assert.match(row, /unproven.*note\.example\.com\. \d+ IN TXT "<img/);
  assert.match(row, /Valid from 2026-\d\d-\d\d .* UTC to 2026/);
  assert.match(row, new RegExp(`Key ${world.zone('example.com.').ksk.tag} .*named by the DS`));
  assert.match(row, 'Broken: note.example.com. TXT');
});

test('the dates are shown, and signatures can be checked as of any time', async () => {
  const page = await openVerifier();
  const given = { pasted: asDig(responses), time: 'given', at: '2026-06-02 08:30' };
  const within = await submit(page, 'given-time', given);
  assert.is(
    within.dates,
    'The first proof expires at 2026-07-01 00:00:00 UTC. Checked as of 2026-06-02 08:30:00 UTC.',
  );
  const after = await submit(page, 'given-late', { at: '2026-07-01T00:00:01Z' });
  assert.equal(after.rows, Array(7).fill('bogus'));
  assert.not.match(after.result, 'clock');
  assert.is((await submit(page, 'bad-time', { at: 'noon' })).outcome, 'That time cannot be read');
  const live = await openOnDoh();
  assert.match((await submit(live, 'dated')).dates, 'The proof expires at 2026-07-01 00:00:00 UTC');
  await live.clock.setFixedTime(Date.parse('2030-01-01'));
  assert.match((await submit(live, 'wrong-clock')).advice, "this device's clock");
});

test('a file that is unreadable, or holds no DNS, is explained', async () => {
  const page = await openVerifier();
  const junk = await drop(page, 'unreadable', 'photo.png', [137, 80, 78, 71, 0, 0, 1, 2]);
  assert.is(junk.outcome, 'That cannot be read as a capture');
  assert.match(junk.reason, 'photo.png');
  const datagram = udp(responses[0], 5300);
  const other = await drop(page, 'other-port', 'other.pcap', pcap([ipv4(datagram)], { time: NOW }));
  assert.match(other.result, 'this page reads no other port');
});

test('a large capture lists few rows, and a forgery at its end comes first', async () => {
  const page = await openVerifier();
  const forged = responseTo(world, 'www.example.com. A', spoil('A'));
  const many = [...responses, ...Array(4992).fill(responses[1]), forged];
  const { outcome, rows, notes } = await pick(
    page,
    'large',
    'large.pcap.gz',
    gzipSync(asPcap(many)),
  );
  assert.is(outcome, '1 of 5,000 responses failed the check, and must not be trusted');
  assert.equal(rows, ['bogus', ...Array(99).fill('secure')]);
  assert.match(notes, '100 are listed');
});

test('the URL holds the lookup, and gives it to another browser', async () => {
  const page = await openPage({ task: 'records', host: 'mail.example.com', type: 'TXT' });
  const { outcome, records } = await submit(page, 'to-share');
  const other = await openPage();
  await other.goto('about:blank');
  await other.goto(page.url());
  const shared = await read(other, 'shared');
  assert.equal([shared.outcome, shared.records], [outcome, records]);
  assert.match(records, 'realm=mail.example.com');
});

test('a link cannot choose the trust anchors', async () => {
  const page = await openOnDoh();
  assert.match((await submit(page, 'own-anchors')).root, 'your own trust anchors');
  assert.not.match(page.url(), 'anchors=');
  await page.goto(`${page.url()}&anchors=${encodeURIComponent(world.base.anchors)}&task=x`);
  await page.waitForSelector('text=Those trust anchors cannot be read');
  assert.is(await page.inputValue('[name=anchors]'), '');
});

test.run();

// The example page, in Chromium. Set SCREENSHOTS to a folder to keep pictures.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../support/certificate.js';
import { freePort, tool } from '../support/lab.js';
import { answering, closeServers, dohServer } from '../support/servers.js';
import { NOW } from '../support/signer.js';
import { standardWorld } from '../support/world.js';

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

async function openPage() {
  const page = await browser.newPage({
    ignoreHTTPSErrors: true,
    viewport: { width: 900, height: 1000 },
  });
  await page.goto(address);
  return page;
}

async function find(page, host) {
  await page.fill('[name=host]', host);
  await page.click('button');
  await page.waitForFunction(
    () => !document.getElementById('outcome').textContent.startsWith('Looking'),
  );
  if (process.env.SCREENSHOTS)
    await page.screenshot({
      path: `${process.env.SCREENSHOTS}/${host.replace(/\W/g, '-')}.png`,
      fullPage: true,
    });
  const marks = await page.$$eval('#chain li', (items) => items.map((item) => item.className));
  return {
    outcome: await page.textContent('#outcome'),
    reason: await page.textContent('#reason'),
    marks,
  };
}

test('the page shows the realm and the chain from the demo capture, and marks a broken link', async () => {
  const page = await openPage();
  assert.equal(await find(page, 'www.example.com'), {
    outcome: 'Realm: EXAMPLE.COM',
    reason: '',
    marks: Array(8).fill('secure'),
  });
  const forged = await find(page, 'forged.example.com');
  assert.equal(
    [forged.outcome, forged.marks],
    ['No realm: untrusted (bogus)', [...Array(6).fill('secure'), 'bogus']],
  );
  assert.match((await find(page, '192.0.2.1')).reason, 'is an IP address');
});

test('the page asks a DoH server, and text from DNS stays text', async () => {
  const world = standardWorld(['trap CNAME <img/src=x/onerror=alert>.example.com.']);
  const server = await dohServer(answering(world), { tls: selfSigned() });
  const page = await openPage();
  await page.clock.setFixedTime(NOW * 1000);
  await page.selectOption('[name=source]', 'doh');
  await page.fill('[name=server]', server.address);
  await page.fill('[name=anchors]', world.base.anchors);
  assert.is((await find(page, 'www.example.org')).outcome, 'Realm: WEB.EXAMPLE.COM');
  await find(page, 'trap.example.com');
  assert.match(await page.textContent('#chain'), '<img/src=x/onerror=alert>');
  assert.is(await page.locator('img').count(), 0);
  await page.fill('[name=server]', 'tls://127.0.0.1');
  assert.match((await find(page, 'example.com')).reason, 'https://');
});

test.run();

// Damaged files give a result or a typed error, and never a crash, a hang or another realm.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  RealmproofError,
  checkZone,
  createResolver,
  formatRecord,
  listAnchors,
  readCapture,
  replay,
  verifyCaptures,
} from '../../../src/index.js';
import { readRecords } from '../../../src/krb1/describe.js';
import { createLexer } from '../../../src/wire/text/zone-lexer.js';
import { readEntry, toRecord } from '../../../src/wire/text/zone-text.js';
import { anchorFiles } from '../../support/anchor-files.js';
import {
  FALLBACK,
  asChain,
  asDig,
  asJson,
  asLines,
  asPcap,
  responseTo,
} from '../../support/captures.js';
import { collect, damage, holds, resultOrTypedError } from '../../support/checks.js';
import { fragments, ipv4, ipv6, pcap, pcapng, tcp, udp } from '../../support/packets.js';
import { framed } from '../../support/servers.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld();
const responses = FALLBACK.map((question) => responseTo(world, question));
const stream = Buffer.concat(responses.map(framed));

const CAPTURES = {
  JSON: asJson(responses),
  'raw messages': Buffer.concat(responses),
  'framed messages': stream,
  chain: asChain(responses),
  'dig text': asDig(responses),
  'UTF-16 record lines': Buffer.from(`\ufeff${asLines(responses)}`, 'utf16le'),
  gzip: gzipSync(asPcap(responses)),
  pcapng: pcapng(responses.map((bytes) => ipv6(udp(bytes)))),
  fragments: pcap(
    responses.flatMap((bytes, id) => fragments(id % 2 ? ipv4 : ipv6, udp(bytes), id, 40)),
    { link: 'vlan' },
  ),
  TCP: pcap(
    Array.from({ length: Math.ceil(stream.length / 30) }, (_, i) =>
      ipv4(tcp(i * 30, stream.subarray(i * 30, i * 30 + 30))),
    ),
  ),
};

for (const [format, content] of Object.entries(CAPTURES)) {
  test(`damaged ${format}`, () =>
    holds(
      fc.asyncProperty(damage(Buffer.from(content)), async (bytes) => {
        const capture = await resultOrTypedError(() => readCapture(bytes));
        if (capture instanceof RealmproofError) return assert.is(capture.code, 'bad-capture');
        const { outcome, realms } = await createResolver({
          ...world.base,
          transport: replay(capture),
        }).findRealm('plain.example.com');
        if (outcome !== 'untrusted') assert.equal(realms, ['EXAMPLE.COM']);
        const verdicts = await collect(
          verifyCaptures([{ name: 'file', open: () => bytes }], world.base),
        );
        assert.ok(verdicts.length >= capture.responses.length);
      }),
      150,
    ));
}

for (const [format, text] of Object.entries(anchorFiles(world.zone('.').ksk))) {
  test(`damaged ${format} anchors`, () =>
    holds(
      fc.asyncProperty(damage(Buffer.from(text)), async (anchors) => {
        const listed = await resultOrTypedError(() => listAnchors({ anchors }));
        assert.ok(listed.code === 'bad-anchors' || listed.length > 0);
      }),
      300,
    ));
}

test('a damaged zone file', () => {
  const zone = `$ORIGIN example.com.\n$GENERATE 1-3 h\${0,2,x} CNAME h$\n*.p TXT ( "v=krb1;"\n "realm=a" )\n_kerberos TXT \\# 2 0141\nx NSEC3 1 1 0 - 00\n${asLines(responses.slice(0, 2))}`;
  return holds(
    fc.asyncProperty(damage(Buffer.from(zone)), async (bytes) => {
      const report = await resultOrTypedError(() => checkZone(bytes));
      assert.ok(report.code === 'bad-text' || report.records > 0);
    }),
    1000,
  );
});

test('a published record reads back as its realms and services', () => {
  const realm = fc
    .array(fc.stringMatching(/^[A-Za-z0-9_-]{1,60}$/, { size: 'medium' }), {
      minLength: 1,
      maxLength: 4,
    })
    .map((parts) => parts.join('.'));
  return holds(
    fc.property(
      fc.uniqueArray(realm, { maxLength: 6 }),
      fc.uniqueArray(fc.stringMatching(/^[A-Za-z0-9-]{1,20}$/), { maxLength: 4 }),
      (realms, services) => {
        const { name, rdata } = toRecord(
          readEntry(createLexer().read(formatRecord('h.example', { realms, services })), {
            origin: null,
          }),
        );
        const {
          records: [{ description }],
          warnings,
        } = readRecords([rdata], name, new Map());
        assert.equal([description.realms, description.services, warnings], [realms, services, []]);
      },
    ),
    500,
  );
});

test.run();

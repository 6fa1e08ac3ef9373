// One set of lookups, written in each capture format.
import { nameToText } from '../../src/wire/text/names.js';
import { rdataToText } from '../../src/wire/rdata.js';
import { readMessage } from '../../src/wire/read-message.js';
import { typeToText } from '../../src/wire/types.js';
import { writeRecords } from '../../src/wire/write-message.js';
import { ipv4, pcap, udp } from './packets.js';
import { NOW } from './signer.js';
import { encode } from './world.js';

export const CHAIN = [
  'example.com. DNSKEY',
  'example.com. DS',
  'com. DNSKEY',
  'com. DS',
  '. DNSKEY',
];
/** What the realm of plain.example.com takes: a denial, the apex, and the keys. */
export const FALLBACK = ['plain.example.com. TXT', 'example.com. TXT', ...CHAIN];

export function responseTo(world, question, edit = (response) => response) {
  const [name, type] = question.split(' ');
  return Buffer.from(encode(name, type, edit(world.respond(name, type))));
}

export const asJson = (responses) =>
  JSON.stringify(
    {
      format: 'realmproof-capture/1',
      capturedAt: '2026-06-01T00:00:00Z',
      responses: responses.map((bytes) => bytes.toString('base64')),
    },
    null,
    1,
  );
export const asPcap = (responses) =>
  pcap(
    responses.map((bytes) => ipv4(udp(bytes))),
    { time: NOW },
  );

const recordsIn = (responses) =>
  responses.map(readMessage).flatMap(({ answer, authority }) => [...answer, ...authority]);
const line = ({ name, ttl, type, rdata }) =>
  `${nameToText(name)}\t${ttl}\tIN\t${typeToText(type)}\t${rdataToText(type, rdata)}\n`;

export const asChain = (responses) =>
  Buffer.from(writeRecords(new Uint8Array(0), recordsIn(responses)));
export const asLines = (responses) => recordsIn(responses).map(line).join('');

export function asDig(responses) {
  const one = ({
    questions: [{ name, type }],
    rcode,
    answer,
    authority,
  }) => `user@host:~$ dig +dnssec ${nameToText(name)}

; <<>> DiG 9.18 <<>> +dnssec
;; ->>HEADER<<- opcode: QUERY, status: ${{ 0: 'NOERROR', 2: 'SERVFAIL', 3: 'NXDOMAIN' }[rcode]}, id: 7
;; flags: qr rd ra cd; QUERY: 1, ANSWER: ${answer.length}, AUTHORITY: ${authority.length}, ADDITIONAL: 2

;; OPT PSEUDOSECTION:
; EDNS: version: 0, flags: do; udp: 1232
;; QUESTION SECTION:
;${nameToText(name)}\t\tIN\t${typeToText(type)}

${answer.length > 0 ? `;; ANSWER SECTION:\n${answer.map(line).join('')}` : ''}
${authority.length > 0 ? `;; AUTHORITY SECTION:\n${authority.map(line).join('')}` : ''}
;; ADDITIONAL SECTION:
ns.invalid.\t5\tIN\tLOC\t1 N 1 E 0m

;; Query time: 0 msec
;; WHEN: Mon Jun 01 02:00:00 CEST 2026
`;
  return responses.map(readMessage).map(one).join('');
}

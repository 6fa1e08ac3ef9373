// A test world behind authoritative servers. Each has an address that exists only in the glue, and
// listens on a loopback port of its own, so a query to any other address can reach nobody.
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../src/api/node.js';
import { Flag } from '../../src/wire/message.js';
import { readMessage } from '../../src/wire/read-message.js';
import { nameFromText } from '../../src/wire/text/names.js';
import { Type, typeFromText } from '../../src/wire/types.js';
import { clock } from './clock.js';
import { virtualResolver } from './resolvers.js';
import { closedPort, dualServer } from './servers.js';
import { rr } from './signer.js';
import { encode, questionIn } from './world.js';
import { lineage, parent, within } from './zone.js';

const addressRecord = (name, address) => rr(name, address.includes(':') ? 'AAAA' : 'A', address);

/**
 * `placement` gives each zone's name servers, as `name address`. The address is also given as glue,
 * unless it is in brackets. `edits` has a function for some addresses, from the honest response to the
 * one to send, or to nothing for silence. That may have `trailing` bytes, and a `delayMs`.
 */
export async function authoritativeTree(world, placement, edits = {}) {
  const nameServers = (zone) =>
    placement[zone].map((text) => {
      const [name, written = ''] = text.split(' ');
      return { name, address: written.replace(/[()]/g, ''), isGlue: /^[^(]/.test(written) };
    });

  function referral(zone, cut) {
    const { answer, authority } = zone.lookUp(cut, Type.DS);
    const isSoa = ({ type, rdata }) =>
      type === Type.SOA || (type === Type.RRSIG && rdata.readUInt16BE(0) === Type.SOA);
    return {
      flags: Flag.QR,
      authority: [
        ...nameServers(cut).map(({ name }) => rr(cut, 'NS', name)),
        ...answer,
        ...authority.filter((record) => !isSoa(record)),
      ],
      additional: nameServers(cut)
        .filter(({ isGlue }) => isGlue)
        .map(({ name, address }) => ({
          ...addressRecord(name, address),
          class: 1,
          name: nameFromText(name),
        })),
    };
  }

  function respond(address, name, type) {
    const inZone = type === 'DS' ? parent(name) : name;
    const [zone] = world.zones
      .filter(
        (one) =>
          within(inZone, one.name) &&
          placement[one.name] &&
          nameServers(one.name).some((server) => server.address === address),
      )
      .sort((a, b) => b.name.length - a.name.length);
    if (!zone) return { flags: Flag.QR, rcode: 5 };
    const cut = lineage(inZone, zone.name).findLast(zone.isCut);
    return cut
      ? referral(zone, cut)
      : { flags: Flag.QR | Flag.AA, ...zone.lookUp(name, typeFromText(type)) };
  }

  const log = [];
  const ports = new Map();
  for (const { address } of Object.keys(placement).flatMap(nameServers)) {
    if (!address || ports.has(address)) continue;
    const handler = (protocol) => (query, send) => {
      const { id, name, type } = questionIn(query);
      assert.not(readMessage(query).flags & Flag.RD, 'RD is set');
      log.push(`${address} ${name} ${type}`);
      const honest = respond(address, name, type);
      const response = edits[address]
        ? edits[address](honest, name, type, protocol, readMessage(query))
        : honest;
      if (!response) return;
      const bytes = encode(name, type, { flags: honest.flags, ...response }, id);
      const reply = response.trailing ? Buffer.concat([bytes, response.trailing]) : bytes;
      if (response.delayMs) clock.setTimer(response.delayMs, () => send(reply));
      else send(reply);
    };
    ports.set(address, (await dualServer(handler('udp'), handler('tcp'))).port);
  }

  const nobody = Number((await closedPort()).split(':')[1]);
  /** Every address that a query was meant for, with or without a server. */
  const contacted = new Set();
  const channels = (options) => (address) => {
    if (address.port !== 53) return nodePlatform.channels(options)(address);
    const port = ports.get(address.host) ?? nobody;
    return nodePlatform
      .channels(options)({ ...address, host: '127.0.0.1', port })
      .map((channel) => ({
        ...channel,
        send(...args) {
          contacted.add(address.host);
          return channel.send(...args);
        },
      }));
  };
  const rootHints = nameServers('.')
    .map(
      ({ name, address }) =>
        `. NS ${name}\n${name} ${address.includes(':') ? 'AAAA' : 'A'} ${address}\n`,
    )
    .join('');
  return {
    log,
    contacted,
    ports,
    resolver: (before = [], options = {}) =>
      virtualResolver(
        {
          ...world.base,
          rootHints,
          servers: [...before.map((server) => server.address), 'root'],
          ...options,
        },
        { channels },
      ),
  };
}

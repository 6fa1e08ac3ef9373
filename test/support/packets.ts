// Builds packets and packet files, from the formats' specifications.
import { u16, u32 } from './signer.js';

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export const udp = (message, from = 53) => [
  17,
  bytes(u16(from), u16(40_000), u16(8 + message.length), u16(0), message),
];
export const tcp = (sequence, data, { flags = 0x10, client = 40_000 } = {}) => [
  6,
  bytes(u16(53), u16(client), u32(sequence), u32(0), [0x50, flags], u16(65_535), u32(0), data),
];

export function ipv4([protocol, payload], { id = 1, offset = 0, more = false } = {}) {
  const fragment = u16((offset / 8) | (more ? 0x2000 : 0));
  return bytes(
    [0x45, 0],
    u16(20 + payload.length),
    u16(id),
    fragment,
    [64, protocol, 0, 0, 127, 0, 0, 1, 127, 0, 0, 2],
    payload,
  );
}

/** With a hop-by-hop header, so that extension headers are crossed. */
export function ipv6([protocol, payload], fragment) {
  const header = fragment
    ? bytes([protocol, 0], u16(fragment.offset | Number(fragment.more)), u32(fragment.id))
    : [];
  const body = bytes([fragment ? 44 : protocol, 0, 1, 4, 0, 0, 0, 0], header, payload);
  return bytes([0x60, 0, 0, 0], u16(body.length), [0, 64], Buffer.alloc(32, 1), body);
}

export function fragments(ip, [protocol, payload], id, size) {
  return Array.from({ length: Math.ceil(payload.length / size) }, (_, i) =>
    ip([protocol, payload.subarray(i * size, (i + 1) * size)], {
      id,
      offset: i * size,
      more: (i + 1) * size < payload.length,
    }),
  );
}

const etherType = (packet) => u16(packet[0] >> 4 === 4 ? 0x0800 : 0x86dd);
export const LINKS = {
  ethernet: [1, (packet) => bytes(Buffer.alloc(12), etherType(packet), packet, Buffer.alloc(6))],
  vlan: [
    1,
    (packet) =>
      bytes(Buffer.alloc(12), u16(0x88a8), u16(5), u16(0x8100), u16(7), etherType(packet), packet),
  ],
  cooked: [113, (packet) => bytes(Buffer.alloc(14), etherType(packet), packet)],
  cooked2: [276, (packet) => bytes(etherType(packet), Buffer.alloc(18), packet)],
  raw: [101, (packet) => packet],
  loopback: [0, (packet) => bytes([packet[0] >> 4 === 4 ? 2 : 30, 0, 0, 0], packet)],
};

const ordered = (little) => ({
  short: (value) => (little ? u16(value).reverse() : u16(value)),
  long: (value) => (little ? u32(value).reverse() : u32(value)),
});

export function pcapParts({ link = 'raw', little = true, nano = false, time = 0 } = {}) {
  const { short, long } = ordered(little);
  const [linkType, wrap] = LINKS[link];
  return {
    header: bytes(
      long(nano ? 0xa1b23c4d : 0xa1b2c3d4),
      short(2),
      short(4),
      long(0),
      long(0),
      long(262_144),
      long(linkType),
    ),
    record: (packet, at = time) =>
      bytes(
        long(at),
        long(nano ? 9e8 : 9e5),
        long(wrap(packet).length),
        long(wrap(packet).length),
        wrap(packet),
      ),
  };
}

export function pcap(packets, options) {
  const { header, record } = pcapParts(options);
  return Buffer.concat([header, ...packets.map((packet) => record(packet))]);
}

/** Packets alternate between two interfaces, of which the second counts nanoseconds. */
export function pcapng(packets, { little = true, time = 0 } = {}) {
  const { short, long } = ordered(little);
  const block = (type, ...parts) => {
    const body = bytes(...parts);
    const length = 12 + Math.ceil(body.length / 4) * 4;
    return bytes(
      long(type),
      long(length),
      body,
      Buffer.alloc(length - 12 - body.length),
      long(length),
    );
  };
  const links = [LINKS.ethernet, LINKS.cooked2];
  return bytes(
    block(0x0a0d0d0a, long(0x1a2b3c4d), short(1), short(0), Buffer.alloc(8, 0xff)),
    block(1, short(links[0][0]), short(0), long(0)),
    block(1, short(links[1][0]), short(0), long(0), short(9), short(1), [9, 0, 0, 0], long(0)),
    block(4, Buffer.alloc(40)),
    ...packets.map((packet, i) => {
      const frame = links[i % 2][1](packet);
      const stamp = BigInt(time) * (i % 2 ? 10n ** 9n : 10n ** 6n);
      if (i === 2) return block(3, long(frame.length), frame);
      return block(
        6,
        long(i % 2),
        long(Number(stamp >> 32n)),
        long(Number(stamp & 0xffffffffn)),
        long(frame.length),
        long(frame.length),
        frame,
      );
    }),
  );
}

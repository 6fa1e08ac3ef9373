// Reads the DNS responses in pcap and pcapng files (draft-ietf-opsawg-pcap, -pcapng).
import { NO_BYTES, concat, toLatin1, u16, u32 } from '../wire/bytes.js';
import { type Datagram, createIpReader, ipPacketIn, isKnownLinkType } from './ip.js';
import { CAPTURE_LIMITS, type Parser, type Sink, badCapture, isResponse } from './parser.js';
import { createTcpTable } from './tcp.js';

interface Packet {
  /** Counted from 1, as Wireshark does. */
  number: number;
  linkType: number;
  time: number | undefined;
  bytes: Uint8Array;
}

interface PacketSink {
  packet(packet: Packet): void;
  end(): void;
}

/**
 * Reads the block that starts at `at` in the buffer and at `offset` in the file. Returns its length,
 * which may pass the buffer's end if the block is to be skipped, or 0 if more bytes are needed.
 */
type BlockReader = (buffer: Uint8Array, view: DataView, at: number, offset: number) => number;

function blockParser(readBlock: BlockReader, packets: PacketSink, sink: Sink): Parser {
  let pending = NO_BYTES;
  let skip = 0;
  let offset = 0;
  return {
    push(chunk) {
      const buffer = pending.length > 0 ? concat([pending, chunk]) : chunk;
      const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
      let at = skip;
      while (at < buffer.length) {
        const length = readBlock(buffer, view, at, offset);
        if (length === 0) break;
        at += length;
        offset += length;
      }
      skip = Math.max(0, at - buffer.length);
      pending = buffer.slice(at);
    },
    end() {
      if (offset === 0) throw badCapture('byte 0: the file header is cut short');
      if (pending.length > 0 || skip > 0)
        sink.warn(
          `the capture is cut short: it ends in the middle of a packet, near byte ${offset}`,
        );
      packets.end();
    },
  };
}

function checkPacketSize(length: number, offset: number): void {
  if (length <= CAPTURE_LIMITS.packetBytes) return;
  throw badCapture(
    `byte ${offset}: a packet of ${length} bytes is over the limit of ${CAPTURE_LIMITS.packetBytes}`,
  );
}

/**
 * The magic number gives the byte order, and how many of the timestamp's units make a millisecond.
 */
const PCAP_MAGIC = new Map([
  [0xa1b2c3d4, { little: false, perMs: 1e3 }],
  [0xd4c3b2a1, { little: true, perMs: 1e3 }],
  [0xa1b23c4d, { little: false, perMs: 1e6 }],
  [0x4d3cb2a1, { little: true, perMs: 1e6 }],
]);

function pcapBlocks(little: boolean, perMs: number, packets: PacketSink): BlockReader {
  let linkType = 0;
  let number = 0;
  return (buffer, view, at, offset) => {
    const headerBytes = offset === 0 ? 24 : 16;
    if (at + headerBytes > buffer.length) return 0;
    if (offset === 0) {
      linkType = view.getUint32(at + 20, little) & 0xffff;
      if (!isKnownLinkType(linkType))
        throw badCapture(`byte 20: link type ${linkType} is not supported`);
      return headerBytes;
    }
    const length = view.getUint32(at + 8, little);
    checkPacketSize(length, offset);
    const end = at + headerBytes + length;
    if (end > buffer.length) return 0;
    const time = view.getUint32(at, little) * 1000 + view.getUint32(at + 4, little) / perMs;
    packets.packet({
      number: ++number,
      linkType,
      time,
      bytes: buffer.subarray(at + headerBytes, end),
    });
    return end - at;
  };
}

const Block = {
  SECTION: 0x0a0d0d0a,
  INTERFACE: 1,
  OLD_PACKET: 2,
  SIMPLE_PACKET: 3,
  PACKET: 6,
} as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
/** The minimum length of each type of block that is read. Other types are skipped. */
const MIN_LENGTH = new Map<number, number>([
  [Block.SECTION, 28],
  [Block.INTERFACE, 20],
  [Block.OLD_PACKET, 32],
  [Block.SIMPLE_PACKET, 16],
  [Block.PACKET, 32],
]);
const MAX_OPTION_BYTES = 1 << 17;
const MAX_INTERFACES = 4096;

interface Interface {
  linkType: number;
  unitsPerSecond: number;
  offsetSeconds: number;
}

function readInterface(view: DataView, at: number, end: number, little: boolean): Interface {
  const found = { linkType: view.getUint16(at + 8, little), unitsPerSecond: 1e6, offsetSeconds: 0 };
  for (let option = at + 16; option + 8 <= end;) {
    const code = view.getUint16(option, little);
    const length = view.getUint16(option + 2, little);
    const resolution = view.getUint8(option + 4);
    // Option 9 is if_tsresol, and option 14 is if_tsoffset.
    if (code === 9)
      found.unitsPerSecond = resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution;
    if (code === 14 && option + 12 <= end)
      found.offsetSeconds = Number(view.getBigInt64(option + 4, little));
    option += 4 + ((length + 3) & ~3);
  }
  return found;
}

function pcapngBlocks(packets: PacketSink, sink: Sink): BlockReader {
  let little = true;
  let interfaces: Interface[] = [];
  let number = 0;

  function readPacket(
    type: number,
    buffer: Uint8Array,
    view: DataView,
    at: number,
    end: number,
    offset: number,
  ): void {
    const word = (index: number): number => view.getUint32(at + 4 * index, little);
    const simple = type === Block.SIMPLE_PACKET;
    const id = simple ? 0 : type === Block.OLD_PACKET ? view.getUint16(at + 8, little) : word(2);
    const start = at + (simple ? 12 : 28);
    const length = simple ? Math.min(word(2), end - start) : word(5);
    const on = interfaces[id];
    if (!on)
      throw badCapture(`byte ${offset}: a packet is on interface ${id}, which is not described`);
    if (start + length > end) throw badCapture(`byte ${offset}: a packet is longer than its block`);
    checkPacketSize(length, offset);
    const time = simple
      ? undefined
      : ((word(3) * 2 ** 32 + word(4)) / on.unitsPerSecond + on.offsetSeconds) * 1000;
    packets.packet({
      number: ++number,
      linkType: on.linkType,
      time,
      bytes: buffer.subarray(start, start + length),
    });
  }

  return (buffer, view, at, offset) => {
    if (at + 12 > buffer.length) return 0;
    const type = view.getUint32(at, little);
    if (type === Block.SECTION) {
      little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
      if (view.getUint32(at + 8, little) !== BYTE_ORDER_MAGIC)
        throw badCapture(`byte ${offset}: a section has no byte-order mark`);
      interfaces = [];
    }
    const length = view.getUint32(at + 4, little);
    if (length % 4 !== 0 || length < (MIN_LENGTH.get(type) ?? 12)) {
      throw badCapture(`byte ${offset}: a block has the impossible length ${length}`);
    }
    if (!MIN_LENGTH.has(type)) return length;
    if (length > CAPTURE_LIMITS.packetBytes + MAX_OPTION_BYTES) checkPacketSize(length, offset);
    if (at + length > buffer.length) return 0;
    const end = at + length - 4;
    if (view.getUint32(end, little) !== length)
      throw badCapture(`byte ${offset}: a block's two lengths differ`);

    if (type === Block.INTERFACE) {
      const added = readInterface(view, at, end, little);
      if (interfaces.push(added) > MAX_INTERFACES)
        throw badCapture(`byte ${offset}: more than ${MAX_INTERFACES} interfaces`);
      if (!isKnownLinkType(added.linkType))
        sink.warn(`packets of link type ${added.linkType} are skipped, since it is not supported`);
    } else if (type !== Block.SECTION) {
      readPacket(type, buffer, view, at, end, offset);
    }
    return length;
  };
}

/** Returns nothing if the file starts like neither format. */
export function packetFileParser(
  head: Uint8Array,
  packets: PacketSink,
  sink: Sink,
): Parser | undefined {
  const magic = u32(head, 0);
  const pcap = PCAP_MAGIC.get(magic);
  if (pcap) return blockParser(pcapBlocks(pcap.little, pcap.perMs, packets), packets, sink);
  // The same four bytes could be blank lines, so the length after them must not be text.
  const isPcapng = magic === Block.SECTION && (head.length < 8 || head.subarray(4, 8).includes(0));
  return isPcapng ? blockParser(pcapngBlocks(packets, sink), packets, sink) : undefined;
}

const TCP = 6;
const UDP = 17;
const UDP_HEADER_BYTES = 8;
const TCP_HEADER_BYTES = 20;

/** Picks out the DNS responses that come from one of `ports`. Other traffic is skipped. */
export function dnsPackets(ports: readonly number[], sink: Sink): PacketSink {
  const counts = { responses: 0, clipped: 0, lossyStreams: 0, fragmented: 0 };
  const isDns = ({ protocol, payload }: Datagram): boolean =>
    (protocol === UDP || protocol === TCP) && ports.includes(u16(payload, 0));
  const readIp = createIpReader((first) => {
    if (isDns(first)) counts.fragmented++;
  });
  const tcp = createTcpTable(deliver, () => counts.lossyStreams++);
  let number = 0;
  let time: number | undefined;

  function deliver(bytes: Uint8Array): void {
    if (!isResponse(bytes)) return;
    counts.responses++;
    sink.response(bytes, `packet ${number}`, time);
  }

  return {
    packet(packet) {
      ({ number, time } = packet);
      const ip = ipPacketIn(packet.linkType, packet.bytes);
      const datagram = ip && readIp(ip, time ?? 0);
      if (!datagram || !isDns(datagram)) return;
      const { protocol, payload, addresses, clipped } = datagram;
      if (datagram.reassembled) counts.fragmented--;
      if (clipped) {
        counts.clipped++;
      } else if (protocol === UDP) {
        deliver(payload.subarray(UDP_HEADER_BYTES, u16(payload, 4)));
      } else if (payload.length >= TCP_HEADER_BYTES) {
        const key = toLatin1(addresses) + toLatin1(payload.subarray(0, 4));
        tcp.add(key, payload, time ?? 0, number);
      }
    },
    end() {
      tcp.end();
      const { responses, clipped, lossyStreams, fragmented } = counts;
      if (clipped > 0)
        sink.warn(
          `${clipped} DNS packets were cut short by the snapshot length; capture whole packets`,
        );
      if (fragmented > 0)
        sink.warn(
          `${fragmented} DNS packets lack a fragment; a capture filter on the port alone drops all but the first`,
        );
      if (lossyStreams > 0) sink.warn(`${lossyStreams} TCP streams lack part of a message`);
      if (responses === 0)
        sink.warn(
          `no DNS response comes from port ${ports.join(' or ')}; if the server uses another port, name that port to read it`,
        );
    },
  };
}

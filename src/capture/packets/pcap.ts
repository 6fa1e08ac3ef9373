// Reads the DNS responses in pcap and pcapng files (draft-ietf-opsawg-pcap, -pcapng).
import { NO_BYTES, equalBytes, toLatin1, u16, u32 } from '../../wire/bytes.js';
import { type Datagram, FRAMINGS, createIpReader, ipPacketIn } from './ip.js';
import {
  type BlockReader,
  CAPTURE_LIMITS,
  type Parser,
  type Sink,
  badCapture,
  blockParser,
  checkLimit,
  isResponse,
  serverFromBytes,
} from '../parser.js';
import { createTcpTable } from './tcp.js';

type OnPacket = (linkType: number, frame: Uint8Array, time: number | undefined) => void;

function checkPacketSize(length: number): void {
  checkLimit(length, CAPTURE_LIMITS.packetBytes, `a packet of ${length} bytes is`);
}

/** The magic number gives the byte order and the timestamp's unit. */
const PCAP_MAGIC = new Map([
  [0xa1b2c3d4, { little: false, perMs: 1e3 }],
  [0xd4c3b2a1, { little: true, perMs: 1e3 }],
  [0xa1b23c4d, { little: false, perMs: 1e6 }],
  [0x4d3cb2a1, { little: true, perMs: 1e6 }],
]);

function pcapBlocks(little: boolean, perMs: number, onPacket: OnPacket): BlockReader {
  let linkType: number | undefined;
  return (buffer, view, at) => {
    const headerBytes = linkType === undefined ? 24 : 16;
    if (at + headerBytes > buffer.length) return 0;
    if (linkType === undefined) {
      linkType = view.getUint32(at + 20, little) & 0xffff;
      if (!FRAMINGS.has(linkType)) throw badCapture(`link type ${linkType} is not supported`);
      return headerBytes;
    }
    const length = view.getUint32(at + 8, little);
    checkPacketSize(length);
    const end = at + headerBytes + length;
    if (end > buffer.length) return 0;
    const time = view.getUint32(at, little) * 1000 + view.getUint32(at + 4, little) / perMs;
    onPacket(linkType, buffer.subarray(at + headerBytes, end), time);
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

function pcapngBlocks(onPacket: OnPacket, sink: Sink): BlockReader {
  let little = true;
  let interfaces: Interface[] = [];

  function readPacket(buffer: Uint8Array, view: DataView, at: number, end: number): void {
    const word = (index: number): number => view.getUint32(at + 4 * index, little);
    const type = word(0);
    const simple = type === Block.SIMPLE_PACKET;
    const id = simple ? 0 : type === Block.OLD_PACKET ? view.getUint16(at + 8, little) : word(2);
    const start = at + (simple ? 12 : 28);
    const length = simple ? Math.min(word(2), end - start) : word(5);
    const on = interfaces[id];
    if (!on) throw badCapture(`a packet is on interface ${id}, which is not described`);
    if (start + length > end) throw badCapture('a packet is longer than its block');
    checkPacketSize(length);
    const time = simple
      ? undefined
      : ((word(3) * 2 ** 32 + word(4)) / on.unitsPerSecond + on.offsetSeconds) * 1000;
    onPacket(on.linkType, buffer.subarray(start, start + length), time);
  }

  return (buffer, view, at) => {
    if (at + 12 > buffer.length) return 0;
    const type = view.getUint32(at, little);
    if (type === Block.SECTION) {
      little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
      if (view.getUint32(at + 8, little) !== BYTE_ORDER_MAGIC)
        throw badCapture('a section has no byte-order mark');
      interfaces = [];
    }
    const length = view.getUint32(at + 4, little);
    if (length % 4 !== 0 || length < (MIN_LENGTH.get(type) ?? 12))
      throw badCapture(`a block has the impossible length ${length}`);
    if (!MIN_LENGTH.has(type)) return length;
    if (length > CAPTURE_LIMITS.packetBytes + MAX_OPTION_BYTES) checkPacketSize(length);
    if (at + length > buffer.length) return 0;
    const end = at + length - 4;
    if (view.getUint32(end, little) !== length) throw badCapture("a block's two lengths differ");

    if (type === Block.INTERFACE) {
      const added = readInterface(view, at, end, little);
      if (interfaces.push(added) > MAX_INTERFACES)
        throw badCapture(`more than ${MAX_INTERFACES} interfaces`);
      if (!FRAMINGS.has(added.linkType))
        sink.warn(`packets of link type ${added.linkType} are skipped, since it is not supported`);
    } else if (type !== Block.SECTION) {
      readPacket(buffer, view, at, end);
    }
    return length;
  };
}

const TCP = 6;
const UDP = 17;
const UDP_HEADER_BYTES = 8;
const TCP_HEADER_BYTES = 20;

/** Picks out the DNS responses that come from one of `ports`. Other traffic is skipped. */
function dnsParser(
  readerFor: (onPacket: OnPacket) => BlockReader,
  ports: readonly number[],
  sink: Sink,
): Parser {
  const counts = { responses: 0, clipped: 0, lossyStreams: 0, fragmented: 0 };
  const isDns = ({ protocol, payload }: Datagram): boolean =>
    (protocol === UDP || protocol === TCP) && ports.includes(u16(payload, 0));
  const readIp = createIpReader((first) => {
    if (isDns(first)) counts.fragmented++;
  });
  const tcp = createTcpTable(deliver, () => counts.lossyStreams++);
  /** Counted from 1, as Wireshark does. */
  let number = 0;
  let time: number | undefined;
  let lastAddress = NO_BYTES;
  let lastServer: string | undefined;

  /** An IPv6 address is slow to format, and most responses come from the same server as the last. */
  function serverAt(address: Uint8Array): string | undefined {
    if (!equalBytes(address, lastAddress)) {
      lastAddress = address.slice();
      lastServer = serverFromBytes(address);
    }
    return lastServer;
  }

  function deliver(bytes: Uint8Array, server: string | undefined): void {
    if (!isResponse(bytes)) return;
    counts.responses++;
    sink.response(bytes, `packet ${number}`, time, server);
  }

  /** These packets came from a server's port, so they held responses. */
  function reportLoss(detail: string): void {
    sink.warn(detail);
    sink.skipped?.({ place: `packets 1 to ${number}`, detail });
  }

  const onPacket: OnPacket = (linkType, frame, packetTime) => {
    number++;
    time = packetTime;
    const ip = ipPacketIn(linkType, frame);
    const datagram = ip && readIp(ip, time ?? 0);
    if (!datagram || !isDns(datagram)) return;
    const { protocol, payload, addresses, clipped } = datagram;
    if (datagram.reassembled) counts.fragmented--;
    const server = serverAt(addresses.subarray(0, addresses.length / 2));
    if (clipped) counts.clipped++;
    else if (protocol === UDP) deliver(payload.subarray(UDP_HEADER_BYTES, u16(payload, 4)), server);
    else if (payload.length >= TCP_HEADER_BYTES)
      tcp.add(
        toLatin1(addresses) + toLatin1(payload.subarray(0, 4)),
        payload,
        time ?? 0,
        number,
        server,
      );
  };

  return blockParser(readerFor(onPacket), 'packet', sink, () => {
    tcp.end();
    const { responses, clipped, lossyStreams, fragmented } = counts;
    if (clipped > 0)
      reportLoss(
        `${clipped} DNS packets were cut short by the snapshot length; capture whole packets`,
      );
    if (fragmented > 0)
      reportLoss(
        `${fragmented} DNS packets lack a fragment; a capture filter on the port alone drops all but the first`,
      );
    if (lossyStreams > 0) reportLoss(`${lossyStreams} TCP streams lack part of a message`);
    if (responses === 0)
      sink.warn(
        `no DNS response comes from port ${ports.join(' or ')}; if the server uses another port, name that port to read it`,
      );
  });
}

/** Returns nothing if the file starts like neither pcap nor pcapng. */
export function packetFileParser(
  head: Uint8Array,
  ports: readonly number[],
  sink: Sink,
): Parser | undefined {
  const magic = u32(head, 0);
  const pcap = PCAP_MAGIC.get(magic);
  if (pcap)
    return dnsParser((onPacket) => pcapBlocks(pcap.little, pcap.perMs, onPacket), ports, sink);
  // The same four bytes could be blank lines, so the length after them must not be text.
  const isPcapng = magic === Block.SECTION && (head.length < 8 || head.subarray(4, 8).includes(0));
  return isPcapng ? dnsParser((onPacket) => pcapngBlocks(onPacket, sink), ports, sink) : undefined;
}

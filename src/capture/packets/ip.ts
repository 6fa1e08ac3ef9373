// Reads IPv4 (RFC 791) and IPv6 (RFC 8200) from link-layer frames, and reassembles fragments.
// Checksums are ignored: the sending host often captures a packet before they are filled in, and
// DNSSEC catches any change that matters.
import { toLatin1, u16, u32 } from '../../wire/bytes.js';
import { CAPTURE_LIMITS } from '../parser.js';

const IP_TYPES = new Set([0x0800, 0x86dd]);
const VLAN_TYPES = new Set([0x8100, 0x88a8, 0x9100]);

/** Gives the offset of the IP packet in a frame, or -1 if the frame holds something else. */
type Framing = (frame: Uint8Array) => number;

function byEtherType(typeAt: number, payloadAt: number): Framing {
  return (frame) => {
    let type = u16(frame, typeAt);
    let at = payloadAt;
    for (; VLAN_TYPES.has(type); at += 4) type = u16(frame, at + 2);
    return IP_TYPES.has(type) ? at : -1;
  };
}

/** The keys are link types from the tcpdump.org registry. */
export const FRAMINGS = new Map<number, Framing>([
  // In BSD loopback the address family differs between systems, so the IP version decides.
  [0, () => 4],
  [108, () => 4],
  [1, byEtherType(12, 14)], // Ethernet
  [113, byEtherType(14, 16)], // Linux cooked
  [276, byEtherType(0, 20)], // Linux cooked, version 2
  ...[12, 14, 101, 228, 229].map((linkType) => [linkType, () => 0] as const), // Raw IP
]);

export function ipPacketIn(linkType: number, frame: Uint8Array): Uint8Array | undefined {
  const at = FRAMINGS.get(linkType)?.(frame) ?? -1;
  return at < 0 ? undefined : frame.subarray(at);
}

export interface Datagram {
  /** The source and destination addresses. */
  addresses: Uint8Array;
  protocol: number;
  payload: Uint8Array;
  /** Whether the capture left out the end of the packet. */
  clipped: boolean;
  reassembled?: true;
  fragment?: { id: number; offset: number; more: boolean };
}

const FRAGMENT_HEADER = 44;
const AUTHENTICATION_HEADER = 51;
const EXTENSION_HEADERS = new Set([0, 43, 60, AUTHENTICATION_HEADER]);

function readIpv4(packet: Uint8Array): Datagram | undefined {
  const start = (packet[0] & 0xf) * 4;
  // With segmentation offload the length is 0.
  const end = u16(packet, 2) || packet.length;
  if (start < 20 || start > Math.min(end, packet.length)) return undefined;
  const field = u16(packet, 6);
  return {
    addresses: packet.subarray(12, 20),
    protocol: packet[9],
    payload: packet.subarray(start, end),
    clipped: end > packet.length,
    fragment:
      field & 0x3fff
        ? { id: u16(packet, 4), offset: (field & 0x1fff) * 8, more: (field & 0x2000) !== 0 }
        : undefined,
  };
}

function skipExtensions(datagram: Datagram): Datagram {
  let { protocol, payload } = datagram;
  while (EXTENSION_HEADERS.has(protocol) && payload.length >= 8) {
    const length = protocol === AUTHENTICATION_HEADER ? (payload[1] + 2) * 4 : (payload[1] + 1) * 8;
    protocol = payload[0];
    payload = payload.subarray(length);
  }
  return protocol === datagram.protocol ? datagram : { ...datagram, protocol, payload };
}

function readIpv6(packet: Uint8Array): Datagram | undefined {
  if (packet.length < 40) return undefined;
  const end = u16(packet, 4) === 0 ? packet.length : 40 + u16(packet, 4);
  const datagram = skipExtensions({
    addresses: packet.subarray(8, 40),
    protocol: packet[6],
    payload: packet.subarray(40, end),
    clipped: end > packet.length,
  });
  const { protocol, payload } = datagram;
  if (protocol !== FRAGMENT_HEADER || payload.length < 8) return datagram;
  const fragment = {
    id: u32(payload, 4),
    offset: u16(payload, 2) & 0xfff8,
    more: (payload[3] & 1) !== 0,
  };
  return { ...datagram, protocol: payload[0], payload: payload.subarray(8), fragment };
}

interface Reassembly {
  started: number;
  fragments: Map<number, Uint8Array>;
  received: number;
  length: number;
}

/** IDs are reused, so old fragments must not be joined to new ones (RFC 8200 section 4.5). */
const REASSEMBLY_MS = 60_000;
const MAX_FRAGMENTS = 1024;
const MAX_DATAGRAM_BYTES = 0xffff;

function join({ fragments, length }: Reassembly): Uint8Array | undefined {
  const whole = new Uint8Array(length);
  let filled = 0;
  for (const [offset, fragment] of [...fragments].sort(([a], [b]) => a - b)) {
    if (offset > filled) return undefined;
    whole.set(fragment.subarray(0, length - offset), offset);
    filled = Math.min(length, Math.max(filled, offset + fragment.length));
  }
  return filled === length ? whole : undefined;
}

/** Makes a reader that gives each datagram once it is whole. */
export function createIpReader(
  onFirstFragment: (first: Datagram) => void,
): (packet: Uint8Array, time: number) => Datagram | undefined {
  const partials = new Map<string, Reassembly>();

  return (packet, time) => {
    const version = packet[0] >> 4;
    const datagram =
      version === 4 ? readIpv4(packet) : version === 6 ? readIpv6(packet) : undefined;
    if (!datagram?.fragment) return datagram;
    const { addresses, protocol, payload, fragment, clipped } = datagram;
    if (clipped) return fragment.offset === 0 ? datagram : undefined;

    const key = `${toLatin1(addresses)} ${protocol} ${fragment.id}`;
    let partial = partials.get(key);
    if (!partial || Math.abs(time - partial.started) > REASSEMBLY_MS) {
      if (partials.size >= CAPTURE_LIMITS.openDatagrams)
        partials.delete(partials.keys().next().value as string);
      partial = { started: time, fragments: new Map(), received: 0, length: Infinity };
      partials.set(key, partial);
    }
    if (partial.fragments.has(fragment.offset)) return undefined;
    if (fragment.offset === 0) onFirstFragment(datagram);
    partial.fragments.set(fragment.offset, payload.slice());
    partial.received += payload.length;
    if (!fragment.more) partial.length = fragment.offset + payload.length;

    const whole = partial.received >= partial.length ? join(partial) : undefined;
    if (
      whole ||
      partial.fragments.size > MAX_FRAGMENTS ||
      partial.received > 2 * MAX_DATAGRAM_BYTES
    )
      partials.delete(key);
    return (
      whole &&
      skipExtensions({ addresses, protocol, payload: whole, clipped: false, reassembled: true })
    );
  };
}

// From a frame to the IP packet in it. Link types are those of the tcpdump.org registry.
import { u16 } from '../../wire/bytes.js';

const IP_TYPES = new Set([0x0800, 0x86dd]);
const VLAN_TYPES = new Set([0x8100, 0x88a8, 0x9100]);

/** Each gives the offset of the IP packet, or -1 if the frame holds something else. */
type Framing = (frame: Uint8Array) => number;

function byEtherType(typeAt: number, payloadAt: number): Framing {
  return (frame) => {
    let type = u16(frame, typeAt);
    let at = payloadAt;
    for (; VLAN_TYPES.has(type); at += 4) type = u16(frame, at + 2);
    return IP_TYPES.has(type) ? at : -1;
  };
}

const raw: Framing = () => 0;
/** The address family differs between systems, so the IP version that follows it decides. */
const loopback: Framing = () => 4;

const FRAMINGS = new Map<number, Framing>([
  [0, loopback],
  [108, loopback],
  [1, byEtherType(12, 14)], // Ethernet
  [113, byEtherType(14, 16)], // Linux cooked
  [276, byEtherType(0, 20)], // Linux cooked, version 2
  ...[12, 14, 101, 228, 229].map((linkType) => [linkType, raw] as const),
]);

export function isKnownLinkType(linkType: number): boolean {
  return FRAMINGS.has(linkType);
}

export function ipPacketIn(linkType: number, frame: Uint8Array): Uint8Array | undefined {
  const at = FRAMINGS.get(linkType)?.(frame) ?? -1;
  return at < 0 ? undefined : frame.subarray(at);
}

// Picks the DNS responses out of captured packets. Other traffic is skipped.
import { toLatin1, u16 } from '../wire/bytes.js';
import { Flag, HEADER_BYTES } from '../wire/message.js';
import { createIpReader } from './ip.js';
import { ipPacketIn } from './link-layer.js';
import type { Sink } from './parser.js';
import type { PacketSink } from './pcap.js';
import { createTcpTable } from './tcp-table.js';

const TCP = 6;
const UDP = 17;
const UDP_HEADER_BYTES = 8;
const TCP_HEADER_BYTES = 20;

export function dnsPackets(ports: readonly number[], sink: Sink): PacketSink {
  const counts = { responses: 0, clipped: 0, gaps: 0 };
  const readIp = createIpReader();
  const tcp = createTcpTable(() => counts.gaps++);
  let number = 0;
  let time: number | undefined;

  function deliver(bytes: Uint8Array): void {
    if (bytes.length < HEADER_BYTES || (u16(bytes, 2) & (Flag.QR | Flag.OPCODE)) !== Flag.QR)
      return;
    counts.responses++;
    sink.response(bytes, `packet ${number}`, time);
  }

  return {
    packet(packet) {
      ({ number, time } = packet);
      const ip = ipPacketIn(packet.linkType, packet.bytes);
      const datagram = ip && readIp(ip, time ?? 0);
      if (!datagram || (datagram.protocol !== UDP && datagram.protocol !== TCP)) return;
      const { protocol, payload, hosts, clipped } = datagram;
      if (!ports.includes(u16(payload, 0))) return;
      if (clipped) {
        counts.clipped++;
      } else if (protocol === UDP) {
        deliver(payload.subarray(UDP_HEADER_BYTES, u16(payload, 4)));
      } else if (payload.length >= TCP_HEADER_BYTES) {
        const key = toLatin1(hosts) + toLatin1(payload.subarray(0, 4));
        tcp.add(key, payload, time ?? 0, number).forEach(deliver);
      }
    },
    end() {
      tcp.end().forEach(deliver);
      const { responses, clipped, gaps } = counts;
      if (clipped > 0)
        sink.warn(
          `${clipped} DNS packets were cut short by the snapshot length; capture with -s 0`,
        );
      if (gaps > 0) sink.warn(`${gaps} TCP streams lack part of a message`);
      if (responses === 0)
        sink.warn(
          `no DNS response comes from port ${ports.join(' or ')}; name another port with --port`,
        );
    },
  };
}

// Picks the DNS responses out of captured packets. Other traffic is skipped.
import { toLatin1, u16 } from '../../wire/bytes.js';
import { Flag, HEADER_BYTES } from '../../wire/message.js';
import type { Sink } from '../parser.js';
import { type Datagram, createIpReader } from './ip.js';
import { ipPacketIn } from './link-layer.js';
import type { PacketSink } from './pcap.js';
import { createTcpTable } from './tcp-table.js';

const TCP = 6;
const UDP = 17;
const UDP_HEADER_BYTES = 8;
const TCP_HEADER_BYTES = 20;

export function dnsPackets(ports: readonly number[], sink: Sink): PacketSink {
  const counts = { responses: 0, clipped: 0, gaps: 0, fragmented: 0 };
  const isDns = ({ protocol, payload }: Datagram): boolean =>
    (protocol === UDP || protocol === TCP) && ports.includes(u16(payload, 0));
  const readIp = createIpReader((first) => {
    if (isDns(first)) counts.fragmented++;
  });
  const tcp = createTcpTable(deliver, () => counts.gaps++);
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
      if (!datagram || !isDns(datagram)) return;
      const { protocol, payload, hosts, clipped } = datagram;
      if (datagram.reassembled) counts.fragmented--;
      if (clipped) {
        counts.clipped++;
      } else if (protocol === UDP) {
        deliver(payload.subarray(UDP_HEADER_BYTES, u16(payload, 4)));
      } else if (payload.length >= TCP_HEADER_BYTES) {
        const key = toLatin1(hosts) + toLatin1(payload.subarray(0, 4));
        tcp.add(key, payload, time ?? 0, number);
      }
    },
    end() {
      tcp.end();
      const { responses, clipped, gaps, fragmented } = counts;
      if (clipped > 0)
        sink.warn(
          `${clipped} DNS packets were cut short by the snapshot length; capture with -s 0`,
        );
      if (fragmented > 0)
        sink.warn(
          `${fragmented} DNS packets lack a fragment; a capture filter on the port alone drops all but the first`,
        );
      if (gaps > 0) sink.warn(`${gaps} TCP streams lack part of a message`);
      if (responses === 0)
        sink.warn(
          `no DNS response comes from port ${ports.join(' or ')}; name another port with --port`,
        );
    },
  };
}

// A recursive server, and what the resolver has learnt about it. Times are those of its clock.
import type { Channel } from '../../transport/channel.js';
import type { Clock } from '../clock.js';
import { type CongestionWindow, createWindow } from './window.js';

/** One protocol to a server, and how it has been doing. */
export interface ChannelState {
  channel: Channel;
  lastReplyAt: number;
  /** When the newest query that it has answered was sent. */
  newestAnsweredSentAt: number;
  /** How many connections it may use at once. */
  connections: number;
  /** When it was last given new connections. */
  renewedAt: number;
  /** How often it was given new connections since its last reply. */
  renewals: number;
}

/** The network path to a server. */
export interface Path {
  /** The usual channel, and then its fallback if it has one: TCP for UDP, or POST for GET. */
  channels: ChannelState[];
  window: CongestionWindow;
  /** Until then, queries start on the fallback channel. */
  fallbackUntil: number;
  /** Until then, other servers are asked first. */
  demotedUntil: number;
  /** Since when it has been unreachable or has refused every query. Otherwise infinite. */
  downSince: number;
  /** Until then it counts as dead, having long been silent on every query. Any reply ends that. */
  deadUntil: number;
  /** By `nameKey`: a name for which another server has answered first, with no reply from this one since. */
  missedName?: string;
}

export interface Server extends Path {
  /** As the user listed it. The option `transport` has no name. */
  name: string | undefined;
  encrypted: boolean;
  /** For a server that is asked over UDP: TCP alone, which gets round a middlebox that strips DNSSEC. */
  overTcp?: Path;
}

export function createPath(clock: Clock, channels: Channel[]): Path {
  return {
    channels: channels.map((channel) => ({
      channel,
      lastReplyAt: -Infinity,
      newestAnsweredSentAt: -Infinity,
      connections: 1,
      renewedAt: -Infinity,
      renewals: 0,
    })),
    window: createWindow(clock),
    fallbackUntil: -Infinity,
    demotedUntil: -Infinity,
    downSince: Infinity,
    deadUntil: -Infinity,
  };
}

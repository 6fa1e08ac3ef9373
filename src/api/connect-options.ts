// The options that only a runtime with sockets can use.
import { TIMING } from '../resolver/timing.js';
import type { ConnectOptions } from '../transport/channel.js';
import { badOption } from '../errors.js';
import { decodeText } from '../wire/text/files.js';
import type { ResolverOptions } from './options.js';

function certificatesFrom(ca: ResolverOptions['ca']): string | undefined {
  const text = ca === undefined ? undefined : decodeText(ca);
  if (text === undefined || /-----BEGIN [A-Z ]*CERTIFICATE-----/.test(text)) return text;
  throw badOption('the option ca holds no PEM certificate');
}

export function connectOptionsFrom({ ca, lookup }: ResolverOptions): ConnectOptions {
  return {
    ca: certificatesFrom(ca),
    lookup,
    idleMs: TIMING.idleMs,
  };
}

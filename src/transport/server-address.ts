// How users write a server: 192.0.2.1, [::1]:5353, tcp://…, tls://host:853#name, https://host/path.
import { RealmproofError, badOption, quote } from '../errors.js';
import { ipv4FromText, ipv6FromText } from '../wire/text/names.js';

const DEFAULT_PORTS = { udp: 53, tcp: 53, tls: 853, https: 443 };

export interface ServerAddress {
  /** As the user wrote it. */
  text: string;
  scheme: keyof typeof DEFAULT_PORTS;
  host: string;
  isIp: boolean;
  port: number;
  /** The name that the certificate must hold, if it is not `host`. */
  tlsName: string | undefined;
  /** For https only. */
  path: string;
}

const SERVER =
  /^(?:([a-z]+):\/\/)?(?:\[([^\]]+)\]|([^:/#?@[\]]+))(?::(\d+))?(\/[^#]*)?(?:#(.+))?$/i;
const HOST_NAME = /^(?:[\w-]+\.)*(?!\d+\.?$)[\w-]+\.?$/;

function isIpAddress(host: string): boolean {
  try {
    if (host.includes(':')) ipv6FromText(host.replace(/%[\w.-]+$/, ''));
    else ipv4FromText(host);
    // The system would read a leading zero as octal, or the whole as a name.
    return host.includes(':') || !/\b0\d/.test(host);
  } catch {
    return false;
  }
}

export function parseServer(input: string): ServerAddress {
  const text = input.trim();
  const bad = (detail: string): RealmproofError => badOption(`the server ${quote(text)} ${detail}`);

  const bareIpv6 = text.includes(':') && isIpAddress(text);
  const match = /[^!-~]/.test(text) ? null : SERVER.exec(bareIpv6 ? `[${text}]` : text);
  if (!match) throw bad('is not like 192.0.2.1, [::1]:5353, tls://host or https://host/dns-query');
  const [, written = 'udp', bracketed, plain, digits, path = '', tlsName] = match;
  if (!Object.hasOwn(DEFAULT_PORTS, written.toLowerCase()))
    throw bad('has a scheme other than udp, tcp, tls or https');

  const scheme = written.toLowerCase() as ServerAddress['scheme'];
  const encrypted = scheme === 'tls' || scheme === 'https';
  const host = bracketed ?? plain;
  const isIp = isIpAddress(host);
  const port = digits === undefined ? DEFAULT_PORTS[scheme] : Number(digits);
  if (!isIp && !encrypted) throw bad('is not an IP address');
  if (!isIp && !HOST_NAME.test(host)) throw bad('has neither a host name nor an IP address');
  if (port < 1 || port > 0xffff) throw bad('has a port outside 1 to 65535');
  if (path.length > 1 && scheme !== 'https') throw bad('has a path, which only https takes');
  if (tlsName !== undefined && !(encrypted && HOST_NAME.test(tlsName)))
    throw bad('needs tls or https before the #, and a host name after it');
  // The variable of a URI template (RFC 8484 section 3) is added to each request.
  return {
    text,
    scheme,
    host,
    isIp,
    port,
    tlsName,
    path: path.replace(/\{[?&]dns\}/, '') || '/dns-query',
  };
}

/** The host and port as a URL writes them. */
export function authorityOf({ host, port, tlsName }: ServerAddress): string {
  const name = tlsName ?? (host.includes(':') ? `[${host.split('%')[0]}]` : host);
  return port === DEFAULT_PORTS.https ? name : `${name}:${port}`;
}

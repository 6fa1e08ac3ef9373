// From an address to its names.
import { isIP } from 'node:net';
import { ipv4FromText, ipv6FromText } from '../wire/text/address.js';
import { toHex } from '../wire/text/encodings.js';
import { callError, failing } from './errors.js';
import { isDenial, notFound } from './lookup.js';
import { type Context, query } from './query.js';
import { serviceName } from './system-files.js';

const EINVAL = -22;

/** RFC 1035 section 3.5, and RFC 3596 section 2.5. */
function reverseName(address: string): string {
  if (isIP(address) === 4) return `${ipv4FromText(address).reverse().join('.')}.in-addr.arpa`;
  const digits = toHex(ipv6FromText(address.split('%')[0]));
  return `${digits.split('').reverse().join('.')}.ip6.arpa`;
}

export async function reverse(context: Context, address: string): Promise<string[]> {
  const subject = { syscall: 'getHostByAddr', hostname: address };
  if (!isIP(address)) throw callError('EINVAL', subject, EINVAL);
  try {
    return await query<string>(context, reverseName(address), 'PTR', subject);
  } catch (error) {
    throw isDenial(error) ? failing(subject)('ENOTFOUND') : error;
  }
}

export interface Service {
  hostname: string;
  service: string;
}

export async function lookupService(
  context: Context,
  address: string,
  port: number,
): Promise<Service> {
  const subject = { syscall: 'getnameinfo', hostname: address };
  // A socket that listens on both families reports an IPv4 peer like this.
  const name = reverseName(address.replace(/^::ffff:(?=[\d.]+\.\d+$)/i, ''));
  try {
    const [hostname] = await query<string>(context, name, 'PTR', subject);
    return { hostname, service: serviceName(port) };
  } catch (error) {
    throw isDenial(error) ? notFound(subject) : error;
  }
}

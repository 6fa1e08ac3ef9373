// From an address to its names.
import { isIP } from 'node:net';
import { reverseName } from '../api/input.js';
import { callError, failing } from './errors.js';
import { isDenial, notFound } from './lookup.js';
import { type Context, query } from './query.js';
import { serviceName } from './system-files.js';

const EINVAL = -22;

export async function reverse(context: Context, address: string): Promise<string[]> {
  const subject = { syscall: 'getHostByAddr', hostname: address };
  if (!isIP(address)) throw callError('EINVAL', subject, EINVAL);
  try {
    return await query<string>(context, reverseName(address.split('%')[0]), 'PTR', subject);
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
  const name = reverseName(address.replace(/^::ffff:(?=[\d.]+\.\d+$)/i, '').split('%')[0]);
  try {
    const [hostname] = await query<string>(context, name, 'PTR', subject);
    return { hostname, service: serviceName(port) };
  } catch (error) {
    throw isDenial(error) ? notFound(subject) : error;
  }
}

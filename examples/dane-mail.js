// DANE for mail, with the npm package mx-connect. Run it under `node --import realmproof/register`, so
// that the MX and address records are validated too. mx-connect only connects: the caller has to
// require STARTTLS, and to run the connection's `daneVerifier` if it has one.
//
// mx-connect turns DANE on from whatever it is given. But only Secure TLSA records count, and unsigned
// ones are treated as absent (RFC 7672 section 2.2). Any other failure must hold the mail back, unless
// the host itself is unsigned: the servers of such zones often fail TLSA (section 2.2.2).
import mxConnect from 'mx-connect';
import { createResolver } from 'realmproof';
import { Resolver } from 'realmproof/dns';

export function connectWithDane(delivery, resolverOptions) {
  const resolver = new Resolver({ ...resolverOptions, requireSecure: true });
  async function isUnsigned(host) {
    const { status, cnameChain } = await createResolver(resolverOptions).resolve(host, 'A');
    return (cnameChain?.[0].status ?? status) === 'insecure';
  }
  async function resolveTlsa(name) {
    try {
      const records = await resolver.resolveTlsa(name);
      // mx-connect has other names for two of the fields.
      return records.map((record) => ({ ...record, usage: record.certUsage, mtype: record.match }));
    } catch (error) {
      if (error.code === 'EINSECURE') return [];
      const host = name.replace(/^_\d+\._tcp\./, '');
      if (error.code === 'EINDETERMINATE' && (await isUnsigned(host))) return [];
      throw error;
    }
  }
  return mxConnect({ ...delivery, dane: { enabled: true, resolveTlsa } });
}

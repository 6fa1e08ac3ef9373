// Validates messages that a program holds, as bytes or as the npm package dns-packet has them. They
// must have been asked for with the DO bit, and include the DS and DNSKEY responses up to the root.
// Otherwise `reason.missing` lists what to fetch.
//
// Give the bytes as they arrived if you have them: dns-packet does not write every record back as it
// was, and a changed record is Bogus. Check `status`, and use the result's `records`, since the
// messages may hold others that nothing has proven.
import dnsPacket from 'dns-packet';
import { createResolver, readCapture, recordBytes, replay, writeCapture } from 'realmproof';

export async function validate(messages, name, type, resolverOptions) {
  const responses = messages.map((one) =>
    one instanceof Uint8Array ? one : dnsPacket.encode(one),
  );
  const transport = replay(await readCapture(writeCapture(responses)));
  return createResolver({ ...resolverOptions, transport }).resolve(name, type);
}

// Gives one of the result's records in the form of dns-packet, which reads a length before the RDATA.
export function decode(record) {
  const rdata = recordBytes(record);
  const bytes = Buffer.from([rdata.length >> 8, rdata.length, ...rdata]);
  return dnsPacket.record(record.type).decode(bytes);
}

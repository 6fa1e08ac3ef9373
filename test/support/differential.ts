// Makes questions, puts them to realmproof and to a validating Unbound, and gives the results in one form.
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { nameToText } from '../../src/wire/text/names.js';
import { canonicalRdata, rdataToText } from '../../src/wire/rdata.js';
import { readMessage } from '../../src/wire/read-message.js';
import { Type } from '../../src/wire/types.js';
import { askOverTcp } from './servers.js';

export function amountOfQuestions(usual: number): number {
  const amount = Number(process.env.DIFFERENTIAL_QUESTIONS ?? usual);
  if (!Number.isInteger(amount) || amount < 1)
    throw new Error('DIFFERENTIAL_QUESTIONS must be a whole number above 0');
  return amount;
}

/** A deliberate difference, which differential.test.ts tests by itself. */
const CNAME_BELOW_DNAME = /\.(moved|into)\..* CNAME$/;

/** Gives the `first` questions, and then generated ones up to the amount, each as "name TYPE". */
export function distinctQuestions(amount, { prefixes, zones, types, first = [] }): string[] {
  const question = fc.record({
    extra: fc.oneof(
      { weight: 2, arbitrary: fc.constant('') },
      fc.stringMatching(/^[a-z0-9]{1,5}\.([a-z]\.)?$/),
    ),
    prefix: fc.constantFrom(...prefixes),
    zone: fc.constantFrom(...zones.map(({ name }) => (name === '.' ? '' : name))),
    type: fc.constantFrom(...types),
  });
  const questions = new Set<string>(first);
  for (let seed = 1; questions.size < amount; seed++) {
    const sample = fc.sample(question, { seed, numRuns: 6000, unbiased: true });
    for (const { extra, prefix, zone, type } of sample) {
      const text = `${extra + prefix + zone || '.'} ${type}`;
      if (!CNAME_BELOW_DNAME.test(text)) questions.add(text);
    }
  }
  return [...questions].slice(0, amount);
}

/** Unbound says Secure with the AD bit, and Bogus with SERVFAIL. */
export async function askUnboundAt(port, name, type) {
  const query = dnsPacket.encode({
    flags: dnsPacket.RECURSION_DESIRED,
    questions: [{ name, type: `UNKNOWN_${Type[type]}` }],
    additionals: [{ type: 'OPT', name: '.', flags: dnsPacket.DNSSEC_OK }],
  });
  // Under load, Unbound now and then closes a connection with no reply.
  const reply = await askOverTcp(port, query).catch(() => askOverTcp(port, query));
  const { rcode, flags, answer } = readMessage(reply);
  if (rcode === 2) return { status: 'bogus', result: undefined, records: [] };
  const records = answer
    .filter((record) => record.type === Type[type])
    .map(
      (record) =>
        `${nameToText(record.name).toLowerCase()} ${rdataToText(record.type, canonicalRdata(record.type, record.rdata))}`,
    );
  const result = rcode === 3 ? 'nxdomain' : records.length > 0 ? 'answer' : 'nodata';
  return {
    status: flags & dnsPacket.AUTHENTIC_DATA ? 'secure' : 'insecure',
    result,
    records: records.sort(),
  };
}

export async function askUs(resolver, name, type) {
  return verdictOf(await resolver.resolve(name, type));
}

/** What `resolve` gave, in the form of `askUnboundAt`. */
export function verdictOf({ status, result, records }) {
  return {
    status,
    result,
    records: records.map((record) => `${record.name} ${record.data}`).sort(),
  };
}

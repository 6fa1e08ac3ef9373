// Finds a realm or looks up records, in the demo capture or at a DoH server.
import { createResolver, extractName, readCapture, replay } from 'realmproof';
import demo from '../demo/capture.json';
import { explain } from './advice.js';
import { anchorsOf, demoAnchors } from './anchors.js';
import { answerSentence, realmSentence } from './sentences.js';
import { checkedAsOf, givenTime, showDate } from './time.js';

async function resolverOptions(fields) {
  if (fields.source === 'doh') {
    const at = givenTime(fields);
    return { servers: [fields.server], anchors: anchorsOf(fields), now: () => at ?? Date.now() };
  }
  const capture = await readCapture(demo);
  // As of its own time, so that the demo outlives its signatures.
  const now = () => Date.parse(capture.capturedAt);
  return { transport: replay(capture), anchors: demoAnchors, now };
}

async function findRealm(resolver, { host }, options) {
  const result = await resolver.findRealm(host.trim(), options);
  const notes = result.warnings.map(({ message }) => message);
  return { result, outcome: realmSentence(result), notes };
}

async function findRecords(resolver, { host, type }, options) {
  const result = await resolver.resolve(extractName(host.trim()), type.trim(), options);
  const records = result.records.map((one) => `${one.name} ${one.ttl} ${one.type} ${one.data}`);
  return { result, outcome: answerSentence(result), records };
}

export async function lookUp(fields, signal) {
  if (fields.source === 'doh' && !/^https:\/\/[^#]+$/i.test(fields.server.trim()))
    return {
      outcome: 'That server cannot be asked',
      advice: 'A browser needs an https:// address, such as https://dns.example/dns-query.',
    };
  const options = await resolverOptions(fields);
  const resolver = createResolver(options);
  try {
    const find = fields.task === 'realm' ? findRealm : findRecords;
    const { result, ...report } = await find(resolver, fields, { explain: true, signal });
    const { status, chain, validUntil } = result;
    const expiry = validUntil ? `The proof expires at ${showDate(validUntil)}. ` : '';
    const dates = expiry + checkedAsOf(options.now());
    if (fields.source === 'demo' && status === 'secure') report.outcome += ' within the demo';
    return { ...report, status, chain, dates, ...explain(result, fields) };
  } finally {
    resolver.close();
  }
}

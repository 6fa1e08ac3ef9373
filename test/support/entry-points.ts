// Puts the replies of a hostile zone before each entry point that validates. The tests count the
// work that this causes, and the benchmark times it.
import { checkAnchorsOn } from '../../src/api/anchors.js';
import { writeCapture } from '../../src/api/captures.js';
import { createResolverOn } from '../../src/api/resolver.js';
import { updateAnchorsOn } from '../../src/api/update-anchors.js';
import { verifyCapturesOn } from '../../src/api/verify.js';
import { Flag } from '../../src/wire/message.js';
import { readQuestion } from '../../src/wire/read-message.js';
import { nameToText } from '../../src/wire/text/names.js';
import { Type } from '../../src/wire/types.js';
import { collect } from './checks.js';
import { dualServer } from './servers.js';
import { rr, wireName } from './signer.js';
import { anchorLine, encode, questionIn } from './world.js';

const UDP_BYTES = 1232;
/** These exist only in the hints and the glue. Each stands for a port on loopback. */
const [ROOT_ADDRESS, ZONE_ADDRESS] = ['127.9.0.1', '127.9.0.2'];

const nameIn = (message) => nameToText(readQuestion(message).questions[0].name);

function authoritative(reply) {
  const bytes = Buffer.from(reply);
  bytes.writeUInt16BE(bytes.readUInt16BE(2) | Flag.AA, 2);
  return bytes;
}

/** A server on loopback that gives these replies, under the query's ID. */
function serve(reply) {
  const handler = (most) => (query, send) => {
    const { id, name, type } = questionIn(query);
    const bytes = Buffer.from(reply(query));
    if (bytes.length > most) return send(encode(name, type, { flags: Flag.QR | Flag.TC }, id));
    bytes.writeUInt16BE(id, 0);
    send(bytes);
  };
  return dualServer(handler(UDP_BYTES), handler(Infinity));
}

/** The root's server, which refers to that of `z.` for all that is in that zone. */
function serveRoot(reply) {
  const glue = { ...rr('ns.z.', 'A', ZONE_ADDRESS), class: 1, name: wireName('ns.z.') };
  const referral = { flags: Flag.QR, authority: [rr('z.', 'NS', 'ns.z.')], additional: [glue] };
  return serve((query) => {
    const { name, type } = questionIn(query);
    if (/(^|\.)z\.$/.test(name) && `${name} ${type}` !== 'z. DS')
      return encode(name, type, referral);
    return authoritative(reply(query));
  });
}

/** The server of `z.`. It denies none of the shorter names that `root` asks first, or that would be the end. */
function serveZone(reply, replies) {
  const asked = new Set(
    replies
      .map(readQuestion)
      .flatMap(({ questions }) => questions)
      .filter(({ type }) => type === Type.A)
      .map(({ name }) => nameToText(name)),
  );
  return serve((query) => {
    const { name, type } = questionIn(query);
    return authoritative(type === 'A' && !asked.has(name) ? encode(name, type, {}) : reply(query));
  });
}

/** Makes the zone's own call, and gives the replies that it drew. */
export async function repliesIn({ base, reply, call }, platform) {
  const replies = new Set();
  const transport = async (query) => (replies.add(reply(query)), reply(query));
  await lookUpWith(call, platform, { ...base, transport });
  return [...replies];
}

/** The anchor commands ask only for DNSKEY. So the longest reply becomes one to that, at an anchor. */
async function asKeys({ base, reply, ksk }, replies) {
  const longest = Buffer.from(replies.reduce((a, b) => (b.length > a.length ? b : a)));
  const name = nameIn(longest);
  longest.writeUInt16BE(Type.DNSKEY, 12 + wireName(name).length);
  const { address } = await serve((query) => (nameIn(query) === name ? longest : reply(query)));
  const anchors = name === '.' ? base.anchors : anchorLine(name, ksk);
  return { ...base, anchors, servers: [address] };
}

function lookUpWith(call, platform, options) {
  const resolver = createResolverOn(platform, options);
  return call(resolver).finally(() => resolver.close());
}

/**
 * Each takes a zone of worst-replies.ts, a platform and the result of `repliesIn`. It starts its
 * servers, and gives a function that makes one call and gives its results.
 */
export const ENTRY_POINTS = {
  async lookup({ base, reply, call }, platform) {
    const { address } = await serve(reply);
    return async () => [await lookUpWith(call, platform, { ...base, servers: [address] })];
  },

  async root({ base, reply, call }, platform, replies) {
    const ports = {
      [ROOT_ADDRESS]: (await serveRoot(reply)).port,
      [ZONE_ADDRESS]: (await serveZone(reply, replies)).port,
    };
    const channels = (options) => (address) =>
      platform.channels(options)({
        ...address,
        host: '127.0.0.1',
        port: ports[address.host] ?? ports[ROOT_ADDRESS],
      });
    const options = { ...base, servers: ['root'], rootHints: `. NS ns.\nns. A ${ROOT_ADDRESS}\n` };
    return async () => [await lookUpWith(call, { ...platform, channels }, options)];
  },

  async updateAnchors(zone, platform, replies) {
    const options = await asKeys(zone, replies);
    return async () => (await updateAnchorsOn(platform, undefined, options, {})).zones;
  },

  async checkAnchors(zone, platform, replies) {
    const options = await asKeys(zone, replies);
    return () => checkAnchorsOn(platform, options, {});
  },

  async verify({ base }, platform, replies) {
    const content = writeCapture(replies);
    const files = [{ name: 'hostile', open: () => content }];
    return () =>
      collect(
        verifyCapturesOn({ ...platform, createBulkCrypto: platform.createCrypto }, files, base),
      );
  },
};

// Many new resolvers on one world, each behind its own tampering. Honest work is done only once.
import { remembered, sharingChecks } from './remembered-crypto.js';
import { encode, questionIn } from './world.js';

const questionBytes = (query) => Buffer.from(query).toString('latin1', 12);

export function tamperingOn(world) {
  const createResolver = sharingChecks();
  const honestReply = remembered((query) => {
    const { name, type } = questionIn(query);
    const response = world.respond(name, type);
    return { name, type, response, bytes: encode(name, type, response) };
  }, questionBytes);

  /** The resolver's `altered` counts the replies whose bytes `tamper` did change. */
  return function resolverBehind(tamper) {
    async function transport(query) {
      const { name, type, response, bytes } = honestReply(query);
      const edited = tamper(response, name, type);
      const reply = Buffer.from(edited === response ? bytes : encode(name, type, edited));
      if (!reply.equals(bytes)) resolver.altered++;
      reply.set(query.subarray(0, 2));
      return reply;
    }
    const resolver = Object.assign(createResolver({ ...world.base, transport }), { altered: 0 });
    return resolver;
  };
}

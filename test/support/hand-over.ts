// Calls as `install` answers them. A stand-in takes the place of Node's resolver, so nothing leaves the process.
import { Client, setupFrom, sharingChains } from '../../src/node-dns/client.js';
import { HAND_OVER, enforce } from '../../src/node-dns/enforce.js';
import { virtualPlatform } from './resolvers.js';

/** `system` are the mock servers that stand for the system's. Its `create` makes a further client. */
export function clientWith(options, system = []) {
  const platform = {
    ...virtualPlatform,
    defaultServers: () => system.map(({ address }) => address),
  };
  const setup = sharingChains(setupFrom({ nodeErrorCodes: true, ...options }, platform));
  const create = () => new Client(setup);
  return Object.assign(create(), { create });
}

export const call = (client, operation, args) =>
  enforce(client.context(), operation(args), { answeredBy: 'realmproof' });

/** The address or the records, `Node`, or the error's code. */
export const outcome = (client, operation, ...args) =>
  call(client, operation, args).then(
    (result) => (result === HAND_OVER ? 'Node' : (result.address ?? String(result))),
    ({ code }) => code,
  );

// Says which server is at fault, and what the user can do about it.
import { type Message, extendedErrors } from '../../wire/message.js';
import { Type } from '../../wire/types.js';
import type { Query, Reply } from './query.js';

/** What each server has done with a query that has no reply. */
export function reportOn(query: Query, barred: readonly string[]): string {
  return [
    ...query.exchanges().map(({ server, exchange }) => `${server.name} ${exchange.problem}`),
    ...barred.map(
      (name) => `${name} was not asked, since a plain server never stands in for an encrypted one`,
    ),
  ].join('; ');
}

/** Names the senders of replies that did not validate, with their extended errors. */
export function sendersOf(replies: readonly Reply[]): string {
  const sender = ({ server, message }: Reply): string => {
    const errors = extendedErrors(message).map(({ text }) => text);
    return errors.length > 0 ? `${server.name}, which says ${errors.join(', ')}` : server.name;
  };
  return replies.map(sender).join(' and ');
}

export function isSigned({ answer, authority }: Message): boolean {
  return [answer, authority].some((section) => section.some(({ type }) => type === Type.RRSIG));
}

/** A lone answer without signatures may be the zone's fault. A key set or a missing DO bit is not. */
function isTelling({ questions: [{ type }], edns }: Message): boolean {
  return type === Type.DS || type === Type.DNSKEY || !edns?.dnssecOk;
}

/** The servers, if none of those that were heard in a lookup has passed any signature on. */
export function strippers(heard: readonly Reply[]): string[] {
  const messages = heard.map(({ message }) => message);
  if (messages.some(isSigned) || !messages.some(isTelling)) return [];
  return [...new Set(heard.map(({ server }) => server.name))];
}

// The validation time that the form names, and dates as the page shows them.
import { parseTime } from 'realmproof';

/** In milliseconds since 1970. Returns nothing unless the form asks for a time of its own. */
export function givenTime({ time, at }) {
  if (time !== 'given') return undefined;
  // The field is labelled UTC, so a time of day needs no offset.
  const text = at.trim().replace(/ ?UTC$/i, '');
  return parseTime(/^[\d-]{10}[T ][\d:.]+$/i.test(text) ? `${text}Z` : text);
}

export const showDate = (time) =>
  `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

export const checkedAsOf = (time) => `Checked as of ${showDate(time)}.`;

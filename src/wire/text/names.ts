import { RealmproofError, quote } from '../../errors.js';
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name, ROOT } from '../name.js';
import { escapeLabels, unescapeSplit } from './escapes.js';

/** Presentation form, with the final dot. */
export function nameToText(name: Name): string {
  return `${nameToHost(name)}.`;
}

/** Presentation form without the final dot, as Kerberos writes host names. */
export function nameToHost(name: Name): string {
  return escapeLabels(name);
}

function badName(text: string, problem: string): RealmproofError {
  return new RealmproofError('bad-name', `the name ${quote(text)} ${problem}`);
}

/** Reads presentation form. A name without the final dot is relative to `origin`. */
export function nameFromText(text: string, origin: Name | null = ROOT): Name {
  if (text === '.') return ROOT;
  if (text === '') throw badName(text, 'is empty');
  const labels = text === '@' ? [] : unescapeSplit(text, '.');
  const absolute = labels.at(-1)?.length === 0;
  if (absolute) labels.pop();
  const suffix = absolute ? ROOT : origin;
  if (!suffix)
    throw badName(
      text,
      "is relative, and no origin is set: add $ORIGIN, or pass the zone's name (--origin)",
    );

  const length = labels.reduce((sum, label) => sum + 1 + label.length, suffix.length);
  if (length > MAX_NAME_BYTES) throw badName(text, `is longer than ${MAX_NAME_BYTES} bytes`);
  const name = new Uint8Array(length);
  let at = 0;
  for (const label of labels) {
    if (label.length === 0) throw badName(text, 'has an empty label');
    if (label.length > MAX_LABEL_BYTES) {
      throw badName(text, `has a label longer than ${MAX_LABEL_BYTES} bytes`);
    }
    name[at++] = label.length;
    for (const byte of label) name[at++] = byte;
  }
  name.set(suffix, at);
  return name;
}

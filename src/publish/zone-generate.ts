// BIND's $GENERATE.
import { badText } from '../errors.js';
import { type Entry, createLexer } from '../wire/text/zone-lexer.js';
import type { Spend } from './zone-limits.js';

/** `$`, or `${offset,width,base}`. */
function substitute(template: string, counter: number): string {
  return template.replace(
    /\\.|\$\$|\$(?:\{([+-]?\d+)(?:,(\d{1,3}))?(?:,([doxXnN]))?\})?/g,
    (match, offset = 0, width = 0, base = 'd') => {
      if (match === '$$' || match.startsWith('\\')) return match === '$$' ? '\\$' : match;
      const digits = (counter + Number(offset)).toString(base === 'd' ? 10 : base === 'o' ? 8 : 16);
      const nibbles = (): string =>
        digits
          .padStart(Math.ceil(width / 2), '0')
          .split('')
          .reverse()
          .join('.');
      const text = /n/i.test(base) ? nibbles() : digits.padStart(Number(width), '0');
      return /[XN]/.test(base) ? text.toUpperCase() : text;
    },
  );
}

/** Counts the records against the limits at once, and makes them only when they are asked for. */
export function generate(
  { tokens: [, range = '', ...fields], line }: Entry,
  spend: Spend,
): Iterable<Entry> {
  const [, first, last, step = '1'] =
    /^(\d{1,10})-(\d{1,10})(?:\/([1-9]\d{0,9}))?$/.exec(range) ?? [];
  const count = Math.floor((Number(last) - Number(first)) / Number(step)) + 1;
  if (!(count > 0) || fields.length < 3)
    throw badText('$GENERATE needs a range, such as 1-20, then an owner, a type and data');
  // Quotes round the data hold its fields together.
  const data = (fields.pop() as string).replace(/^"(.*)"$/, '$1').replaceAll('\\"', '"');
  const template = [...fields, data].join(' ');
  spend('generated', count);
  spend(
    'generatedText',
    count * Math.max(template.length, substitute(template, Number(last)).length),
  );

  function* entries(): Generator<Entry> {
    const lexer = createLexer();
    for (let counter = Number(first); counter <= Number(last); counter += Number(step)) {
      const entry = lexer.read(substitute(template, counter));
      if (!entry) throw badText('$GENERATE has a parenthesis that is never closed');
      entry.line = line;
      if (entry.tokens.length > 0) yield entry;
    }
  }
  return entries();
}

// Breaks text into lines that fit a terminal.

/** Breaks `text` at spaces. A word that is longer than `width` keeps a line to itself, whole. */
export function wrap(text: string, width: number, firstWidth = width): string[] {
  const [first, ...words] = text.split(' ');
  const lines = [first];
  for (const word of words) {
    const last = lines.length - 1;
    if (lines[last].length + 1 + word.length <= (last === 0 ? firstWidth : width))
      lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

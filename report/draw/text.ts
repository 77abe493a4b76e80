/** Fits text to a width without a browser to measure it. Widths are estimates for Helvetica that err on the wide side. */
import { sum } from '../../common/arrays.js';
import { printable } from '../markup.js';

export const FONT_FAMILY = "Helvetica, Arial, 'Liberation Sans', sans-serif";
export const FONT_SIZE = 12;

/** In ems, for the first pattern that matches. Any other character, such as a Chinese one or an emoji, has `WIDEST`. */
const WIDTHS: [RegExp, number][] = [
  [/^[ fijltI.,:;!'|/[\]]/, 0.29],
  [/^[r()"-]/, 0.36],
  [/^[mwMW%@…]/, 1],
  [/^[A-Z&]/, 0.76],
  [/^[ -~]/, 0.57],
  [/^[\p{Script=Latin}\p{Script=Greek}\p{Script=Cyrillic}\p{Script=Arabic}\p{Script=Hebrew}]/u, 0.8],
];
const WIDEST = 1.25;

const segmenter = new Intl.Segmenter('en');
const charactersOf = (text: string) => Array.from(segmenter.segment(text), ({ segment }) => segment);
const emsOf = (character: string) => WIDTHS.find(([pattern]) => pattern.test(character))?.[1] ?? WIDEST;

export function textWidth(text: string, size = FONT_SIZE): number {
  return size * sum(charactersOf(text).map(emsOf));
}

/** Loses the middle of a text that is too wide: names that begin alike often differ at their end. */
export function shorten(text: string, width: number, size = FONT_SIZE): string {
  const whole = printable(text);
  if (textWidth(whole, size) <= width) return whole;
  const characters = charactersOf(whole);
  const room = width / size - emsOf('…');
  const end = within(characters.toReversed(), room / 2).toReversed();
  return [...within(characters, room - sum(end.map(emsOf))), '…', ...end].join('');
}

function within(characters: string[], ems: number): string[] {
  let used = 0;
  return characters.filter((character) => {
    used += emsOf(character);
    return used <= ems;
  });
}

/** Breaks at spaces, and shortens a word that is wider than a line. */
export function wrap(text: string, width: number, size = FONT_SIZE): string[] {
  const lines: string[] = [];
  for (const word of printable(text).split(' ')) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && textWidth(joined, size) <= width) lines[lines.length - 1] = joined;
    else lines.push(shorten(word, width, size));
  }
  return lines;
}

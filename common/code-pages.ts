/** Which legacy code page a text that is not Unicode is in. Nothing in a file says so, so this is a guess. */
import { createRequire } from 'node:module';
import type chardet from 'chardet';

const MAX_WORDS = 2000;
/** The detector needs more than a class name or two, so a short sample is repeated up to this length. */
const SAMPLE_LENGTH = 400;
const WESTERN = 'windows-1252';

/** Windows' code pages, which are what spreadsheets write, each with the letters that it is for. */
const SCRIPTS: Record<string, RegExp> = {
  [WESTERN]: /\p{sc=Latin}/u,
  'windows-1250': /\p{sc=Latin}/u,
  'windows-1254': /\p{sc=Latin}/u,
  'windows-1251': /[А-яЁёЇїІіЄєҐґ]/u,
  gb18030: /\p{sc=Han}/u,
  shift_jis: /[\p{sc=Han}\u3041-\u30fc]/u,
  'euc-kr': /\p{sc=Hangul}/u,
  big5: /\p{sc=Han}/u,
  'euc-jp': /[\p{sc=Han}\u3041-\u30fc]/u,
  'koi8-r': /[А-яЁё]/u,
  'windows-1253': /\p{sc=Greek}/u,
  'windows-1255': /\p{sc=Hebrew}/u,
  'windows-1256': /\p{sc=Arabic}/u,
};
const SAME_LETTERS: Record<string, string> = {
  'iso-8859-1': WESTERN,
  'iso-8859-2': 'windows-1250',
  'iso-8859-7': 'windows-1253',
  'iso-8859-8': 'windows-1255',
  'iso-8859-9': 'windows-1254',
};

export function decodeAs(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Real words keep to one script and one case, and a Latin one has accents on only some of its letters. */
function shareOfRealWords(text: string, script: RegExp): number {
  const words = text.split(/[\s\d_\-()/.]+/).filter((word) => /\P{ASCII}/u.test(word));
  const isReal = (word: string) => {
    const others = word.match(/[^\p{ASCII}°²µ€’–]/gu) ?? [];
    if (!others.every((letter) => script.test(letter)) || /\p{Ll}\P{ASCII}(?<=\p{Lu})/u.test(word)) return false;
    if (script.test('a')) return !/\P{ASCII}{4}|^\P{ASCII}{2,}$/u.test(word);
    return !/[a-z]\P{ASCII}|\P{ASCII}[a-z]/u.test(word);
  };
  return words.filter(isReal).length / words.length;
}

/** A few words tell the Latin code pages apart poorly. Turkish has its own letters where Icelandic's stand. */
function headStart(name: string, western: string): number {
  const usual = /[þðÞÐ]|[^aeiou]ý[^aeiou ]/.test(western) ? 'windows-1254' : WESTERN;
  // Small Cyrillic letters, taken in pairs, are also rare Chinese characters.
  return name === usual ? 30 : name === 'windows-1251' ? 15 : 0;
}

/** The code pages in which the bytes read as words, the likeliest first. Western Europe's, if there is none. */
export function likelyCodePages(bytes: Buffer): string[] {
  const words = new Set<string>();
  for (const [word] of bytes.toString('latin1').matchAll(/[^\n\r\t,;"]{1,200}/g)) {
    if (/[\x80-\xff]/.test(word) && words.add(word).size >= MAX_WORDS) break;
  }
  const text = `${[...words].join(' ')} `;
  const sample = Buffer.from(text.repeat(Math.ceil(SAMPLE_LENGTH / text.length)), 'latin1');
  const { analyse }: typeof chardet = createRequire(import.meta.url)('chardet');
  const confidences = new Map(
    analyse(sample)
      .reverse()
      .map(({ name, confidence }) => [SAME_LETTERS[name.toLowerCase()] ?? name.toLowerCase(), confidence]),
  );
  const western = decodeAs(sample, WESTERN) ?? '';
  const rated = Object.entries(SCRIPTS).flatMap(([name, script]) => {
    const decoded = decodeAs(sample, name) ?? '';
    const real = name !== WESTERN && decoded === western ? 0 : shareOfRealWords(decoded, script);
    return real > 0.5 ? [{ name, score: real * (20 + (confidences.get(name) ?? 0) + headStart(name, western)) }] : [];
  });
  return rated.length > 0 ? rated.sort((left, right) => right.score - left.score).map(({ name }) => name) : [WESTERN];
}

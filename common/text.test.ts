import { expect, test } from 'vitest';
import { decodeText, sortNaturally } from './text.js';

const TEXT = 'größe\n手';

test.each([
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16 with CRLF', Buffer.from(`\ufeff${TEXT.replace('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(TEXT, 'utf16le').swap16()],
])('decodes %s', (_, bytes) => {
  expect(decodeText(bytes, 'file')).toBe(TEXT);
});

test('a legacy code page is refused by line, unless the caller decodes it', () => {
  const bytes = Buffer.from('a\r\ngröße', 'latin1');
  expect(() => decodeText(bytes, 'file')).toThrow('file: line 2: not UTF-8');
  expect(decodeText(bytes, 'file', (own) => own.toString('latin1'))).toBe('a\ngröße');
});

test('a stray byte in UTF-8, and binary data, are refused', () => {
  expect(() => decodeText(Buffer.from([...Buffer.from('größe'), 0xe9]), 'file', () => {})).toThrow('not UTF-8');
  expect(() => decodeText(Buffer.from('abc\0def'), 'file')).toThrow('binary');
});

test('sorts numbers by value, and ignores letter case', () => {
  expect(sortNaturally(['b10', 'B9', 'a'], (name) => name)).toEqual(['a', 'B9', 'b10']);
});

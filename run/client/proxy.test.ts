import { expect, test } from 'vitest';
import { proxyFor } from './proxy.js';

const chosen = (url, environment) => proxyFor(new URL(url), environment)?.url.host;

test('each scheme has its own variable, and plain http to this machine is never proxied', () => {
  const environment = { HTTPS_PROXY: 'secure:1', HTTP_PROXY: 'http://capital:2', http_proxy: 'http://small:3' };
  const urls = ['https://example.org', 'http://example.org', 'http://localhost:8080'];
  expect(urls.map((url) => chosen(url, environment))).toEqual(['secure:1', 'small:3', undefined]);
  expect(() => chosen(urls[0], { https_proxy: 'socks5://me:secret@a' })).toThrow(
    /^https_proxy: expected an HTTP proxy/,
  );
});

test.each([
  ['*', 'example.org', true],
  ['a.test, Example.org', 'api.example.org', true],
  ['.example.org', 'example.org', true],
  ['*.example.org', 'api.example.org', true],
  ['example.org', 'notexample.org', false],
  ['example.org:443', 'example.org', true],
  ['example.org:8443', 'example.org', false],
  ['192.0.2.0/24', '192.0.2.7', true],
  ['192.0.2.0/24', '192.0.3.7', false],
  ['2.7', '192.0.2.7', false],
  ['::1', '[::1]', true],
  ['[::1]:443', '[::1]', true],
  ['a/b,,', 'example.org', false],
])('NO_PROXY=%s leaves out %s: %s', (NO_PROXY, host, leftOut) => {
  expect(chosen(`https://${host}`, { HTTPS_PROXY: 'proxy:1', NO_PROXY })).toBe(leftOut ? undefined : 'proxy:1');
});

/** Cameras, brokers and webhooks carry passwords in their URLs: before the host, in the path or in the query. */
import { shownSource } from '../../pose/node/source.js';

const ANY_URL = /\b([a-z][a-z0-9+.-]*):\/\/(?:[^\s/]*@)+/gi;

export const isUrl = (text: string) => /^[a-z][a-z0-9+.-]*:\/\//i.test(text);

/** The scheme, the host and the port. A webhook's path is often its only secret. */
export function shownUrl(url: string): string {
  return shownSource(url).replace(/(:\/\/[^/?#]*).*/s, '$1');
}

/** Makes another program's message fit to print and to send: without these URLs' secrets, and on one line. */
export function censor(urls: readonly string[]): (message: string) => string {
  const longestFirst = urls.filter(isUrl).sort((left, right) => right.length - left.length);
  return (message) =>
    longestFirst
      .reduce((text, url) => text.replaceAll(url, () => shownUrl(url)), message)
      .replace(ANY_URL, '$1://')
      .replace(/\p{Cc}+/gu, ' ');
}

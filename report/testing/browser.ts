import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export const chromiumPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

/** Headless, and with its own use of the network turned off. */
export function launchChromium(args = []) {
  const off = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({
    executablePath: chromiumPath,
    args: ['--no-first-run', ...off.map((feature) => `--disable-${feature}`), ...args],
  });
}

/** Runs in the page. Names each text of a visible figure that is cut off, too small to read, or on top of another. */
export function illegibleTexts() {
  return [...document.querySelectorAll('svg')].flatMap((svg) => {
    const frame = svg.getBoundingClientRect();
    if (frame.width === 0) return [];
    const texts = [...svg.querySelectorAll('text')].map((text) => {
      const size = Number.parseFloat(getComputedStyle(text).fontSize) * (frame.width / svg.viewBox.baseVal.width);
      return { text: text.textContent, box: text.getBoundingClientRect(), size };
    });
    // A line's box is taller than its letters.
    const slack = 2.5;
    const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]) > slack;
    return texts.flatMap(({ text, box, size }, at) => {
      const outside = Math.max(
        ...[frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom],
      );
      const under = texts
        .slice(0, at)
        .find((other) => shared(box, other.box, 'left', 'right') && shared(box, other.box, 'top', 'bottom'));
      const faults = [outside > 0 && 'is cut off', size < 9 && 'is too small', under && `covers "${under.text}"`];
      return faults.filter(Boolean).map((fault) => `${svg.ariaLabel}: "${text}" ${fault}`);
    });
  });
}

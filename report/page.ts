/**
 * The report as one HTML page that needs no script and no other file. Each figure is drawn twice, wide and narrow, and
 * the style sheet shows the one that fits: a single drawing, scaled down to a phone, could not be read.
 */
import { drawFigure, type Figure, NARROW, WIDE } from './draw/figure.js';
import { COLOURS } from './draw/style.js';
import { FONT_FAMILY } from './draw/text.js';
import { counted } from './facts.js';
import { Markup, markup } from './markup.js';
import type { Runs } from './runs.js';
import { provenance, summary, warnings } from './tables.js';

export interface Section {
  /** The section's anchor, and the name of its SVG files. */
  id: string;
  title: string;
  figures: Figure[];
  /** How many figures are shown at first. The rest are folded. */
  unfolded: number;
}

const STYLE = new Markup(`
:root { color-scheme: light; }
body { margin: 0; background: ${COLOURS.tint}; color: ${COLOURS.ink}; font: 15px/1.5 ${FONT_FAMILY}; overflow-wrap: anywhere; }
main { max-width: ${WIDE}px; margin: 0 auto; padding: 32px 16px 48px; }
h1 { margin: 0; font-size: 28px; line-height: 1.2; }
h2 { margin: 32px 0 10px; color: ${COLOURS.muted}; font-size: 13px; letter-spacing: 0.06em; text-transform: uppercase; }
h3 { margin: 24px 0 4px; font-size: 16px; }
h3:first-child { margin-top: 0; }
p { margin: 4px 0 8px; color: ${COLOURS.muted}; }
nav { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 8px 0 16px; }
a, summary { color: ${COLOURS.blue}; cursor: pointer; }
figure, .card { margin: 0 0 12px; border-radius: 8px; background: white; box-shadow: 0 0 0 1px #dde2e9; overflow: hidden; }
.card { padding: 12px; }
.card p { font-size: 13px; }
svg { display: block; width: 100%; height: auto; }
.narrow { display: none; max-width: 460px; margin: 0 auto; }
summary { padding: 4px 12px 8px; font-size: 14px; }
figure p { margin: 0 12px 4px; font-size: 13px; }
figure .scroll { margin: 0 12px 12px; }
.notice { padding: 8px 12px; border-left: 4px solid ${COLOURS.orange}; background: #fdf3e4; color: inherit; }
.notice.alarm { border-color: ${COLOURS.red}; background: #fdeaea; }
strong.alarm, .alarm strong { color: ${COLOURS.red}; }
.chosen { color: ${COLOURS.green}; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px; border-top: 1px solid ${COLOURS.grid}; text-align: left; vertical-align: top; }
th { border-top: 0; color: ${COLOURS.muted}; font-weight: normal; vertical-align: bottom; }
th, td { overflow-wrap: normal; }
td.number { white-space: nowrap; }
td bdi { display: inline-block; width: max-content; max-width: min(20em, 24vw); overflow-wrap: anywhere; white-space: normal; }
td.number bdi { max-width: 11em; }
td:empty::after { content: '–'; color: ${COLOURS.faint}; }
.number { text-align: right; }
small { display: block; color: ${COLOURS.muted}; font-size: 11px; font-weight: normal; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 4px 16px; margin: 0 6px 12px; font-size: 13px; }
dt { color: ${COLOURS.muted}; }
dd { grid-column: 2; margin: 0; }
@media (max-width: 759px) {
  .wide { display: none; }
  .narrow { display: block; }
  .card :is(thead, td:empty) { display: none; }
  .card :is(table, tbody) { display: block; }
  .card tr { display: flex; flex-wrap: wrap; gap: 2px 16px; padding: 8px 0; border-top: 1px solid ${COLOURS.grid}; }
  .card td { padding: 0; border: 0; text-align: left; }
  .card td:first-child { width: 100%; font-weight: bold; }
  .card td:first-child bdi { width: auto; max-width: none; }
  .card td + td::before { content: attr(data-title); display: block; color: ${COLOURS.muted}; font-size: 11px; }
  dl { margin-inline: 0; }
}
@media print { body { background: white; } figure { break-inside: avoid; } }
`);

export function renderPage(runs: Runs, sections: readonly Section[]): string {
  const drawn = sections.map(({ id, title, figures, unfolded }) => ({
    id,
    title,
    body: markup`${figures.map((figure, at) => (at < unfolded ? showFigure(figure) : foldFigure(figure)))}`,
  }));
  const parts = [
    ...drawn.filter(({ id }) => id === 'trade-off'),
    { id: 'summary', title: 'Summary', body: markup`<div class="card">${summary(runs)}</div>` },
    ...drawn.filter(({ id }) => id !== 'trade-off'),
    { id: 'provenance', title: 'Provenance', body: markup`<div class="card">${provenance(runs)}</div>` },
  ];
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>cryptogcn report</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>cryptogcn report</h1>
<p>Skeleton classification under CKKS encryption, from ${counted(runs.all.length, 'manifest')}.</p>
<nav>${parts.map(({ id, title }) => markup`<a href="#${id}">${title}</a>`)}</nav>
${warnings(runs)}
${parts.map(({ id, title, body }) => markup`<section id="${id}">\n<h2>${title}</h2>\n${body}\n</section>\n`)}</main>
</body>
</html>
`.source;
}

function showFigure(figure: Figure): Markup {
  return markup`<figure>
<div class="wide">${drawFigure(figure, WIDE)}</div>
<div class="narrow">${drawFigure(figure, NARROW)}</div>
${figure.appendix}</figure>\n`;
}

function foldFigure(figure: Figure): Markup {
  return markup`<details><summary>${figure.title}</summary>${showFigure(figure)}</details>\n`;
}

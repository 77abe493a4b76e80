/** Divides a row of numbers without names into joints: lists the ways in which that can be done, and weighs them. */
import { range } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import type { OtherReading } from '../../dataset.js';
import { AmbiguousError, type Doubt } from '../../doubt.js';
import { MAX_JOINTS } from '../../graphs/graph.js';
import { SKELETONS, USUAL_JOINTS } from '../../graphs/skeletons.js';
import { guessFields } from '../clip.js';
import type { ReadOptions } from '../options.js';
import { describeLayout, parseColumns, parseLayout, type RowLayout } from './row-layout.js';
import type { Sample } from './sample.js';

/** How many numbers stand before the joints and after them, from the most usual to the least. */
// biome-ignore format: a list of pairs
const MARGINS = [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [2, 1], [3, 0], [4, 0], [0, 2]];
const FIELDS = ['xy', 'xyz', 'xyzc'];

/** Rows that many programs write, by their width: two hands, MediaPipe Holistic with and without the face, two Kinect bodies. */
const WELL_KNOWN: Record<number, string> = {
  126: '21xyz/21xyz',
  150: '25xyz/25xyz',
  225: '75xyz',
  258: '33xyzc,42xyz',
  1662: '33xyzc,1404skip,42xyz',
};

/** What a layout gets on top of its evidence for being usual, or for giving a built-in skeleton. */
const PRIORS = { usual: 0.65, known: 0.25, other: 0, odd: -0.2 };
/** A lead in evidence that leaves no doubt, and the least evidence that shows a skeleton at all. */
const CLEAR = 0.45;
const SEPARATE = 0.15;
const MIN_JOINTS = 3;
const MAX_OFFERED = 6;

export interface RowCandidate {
  lead: number;
  /** The joints, as a layout spells them. */
  body: string;
  trail: number;
  kind: keyof typeof PRIORS;
}

export interface RowChoice {
  layout: RowLayout;
  /** To be given back for the next file of this width. */
  candidate?: RowCandidate;
  doubt?: Doubt;
}

export interface RowQuestion {
  source: string;
  /** Tried in this order, where it is not sure which columns count. */
  samples: Sample[];
  options: ReadOptions;
  /** The rows of arrays are known to hold joints, so their fourth value need not look like a confidence. */
  lenient?: boolean;
}

function bodiesFor(count: number, { joints, columns }: ReadOptions): Pick<RowCandidate, 'body' | 'kind'>[] {
  const kindOf = (own: number): RowCandidate['kind'] => {
    if (joints !== undefined || columns !== undefined || USUAL_JOINTS.includes(own)) return 'usual';
    return SKELETONS.some((skeleton) => skeleton.joints === own) && !USUAL_JOINTS.includes(own / 2) ? 'known' : 'other';
  };
  const fits = (own: number) =>
    Number.isInteger(own) &&
    (joints === undefined ? own >= (columns ? 1 : MIN_JOINTS) && own <= MAX_JOINTS : own === joints);
  const known = WELL_KNOWN[count];
  const found = (columns === undefined ? FIELDS : [parseColumns(columns)]).flatMap((fields) => {
    const own = count / fields.length;
    const planes = [...fields].map((field) => own + field).join();
    const pair = `${own / 2}${fields}/${own / 2}${fields}`;
    const paired = fits(own / 2) && (joints !== undefined || USUAL_JOINTS.includes(own / 2));
    return [
      ...(fits(own)
        ? [{ body: own + fields, kind: kindOf(own) } as const, { body: planes, kind: 'odd' } as const]
        : []),
      ...(paired ? [{ body: pair, kind: 'known' } as const] : []),
    ];
  });
  return known && columns === undefined && fits(parseLayout(known).joints)
    ? [{ body: known, kind: 'usual' }, ...found]
    : found;
}

/** A usual skeleton with other numbers before or after it, such as a box or angles. */
function withExtras(sample: Sample, lead: number, { joints, columns }: ReadOptions): RowCandidate[] {
  return (joints === undefined ? USUAL_JOINTS : [joints]).flatMap((count) =>
    (columns === undefined ? FIELDS : [parseColumns(columns)]).flatMap((fields) => {
      const length = count * fields.length;
      const extra = sample.width - lead - length;
      if (extra < 1 || extra > length) return [];
      const gain = (from: number, size: number) =>
        sample.gainAt(
          range(size).map((step) => from + step),
          () => fields.length,
        );
      const after = gain(lead + length, extra) < gain(lead, length) / 2 ? [`${count}${fields},${extra}skip`] : [];
      const before =
        gain(lead, extra + fields.length) < gain(lead + extra, length) / 2 ? [`${extra}skip,${count}${fields}`] : [];
      return [...after, ...before].map((body): RowCandidate => ({ lead, body, trail: 0, kind: 'odd' }));
    }),
  );
}

/** Leading numbers that rise are the frame or the time. Of those that stay, the last is the label. */
function layoutOf({ lead, body, trail }: RowCandidate, sample: Sample, options: ReadOptions): RowLayout {
  const outer = [...range(lead), ...range(trail).map((step) => sample.width - trail + step)];
  const rising = range(lead).filter((column) => sample.rises(column) || sample.rows === 1);
  const frame = rising.findLast((column) => sample.isWhole(column));
  const time = rising.find((column) => !sample.isWhole(column));
  const steady = outer.filter((column) => !rising.includes(column) && sample.repeats(column));
  const roles = outer.map((column) => {
    if (steady.includes(column)) return column === steady.at(-1) ? 'label' : 'clip';
    return column === frame ? 'frame' : column === time ? 'time' : 'skip';
  });
  const layout = parseLayout([...roles.slice(0, lead), body, ...roles.slice(lead)].join());
  const { x, z, c } = layout.places;
  if (z.length === 0 || c.length > 0 || options.columns !== undefined) return layout;
  const numbers = (field: number) => (field === 0 ? x : z).flatMap((column) => sample.numbers(column));
  const { confidence } = guessFields(3, layout.joints, numbers);
  return confidence ? parseLayout(layout.text.replaceAll('z', 'c')) : layout;
}

/** Whether the columns are of the kinds that the layout takes them for. A usual one is forgiven a few that are not. */
function isPossible({ places: { x, y, z, c } }: RowLayout, sample: Sample, usual: boolean, lenient = false): boolean {
  const plane = [...x, ...y];
  const outsized = sample.outsized(plane).length + sample.outsized(z).length;
  if (plane.filter((column) => sample.isCode(column)).length > plane.length / 10) return false;
  if (outsized > (usual ? plane.length / 10 : 0)) return false;
  // Beside x and y alone, a third value is taken for a confidence only where it looks like one.
  return (usual && lenient) || z.length === 0 || c.every((column) => sample.mayBeConfidence(column));
}

/** Left and right joints alternate, so neighbours say little of whether the axes stand apart. Their separation does. */
function evidenceFor(layout: RowLayout, sample: Sample): number {
  const evidence = sample.evidence(layout);
  if (!(layout.places.y[0] > layout.places.x[1])) return evidence;
  const mixed = parseLayout(layout.text.replace(/(\d+)x,\d+y(?:,\d+([zc]))?(?:,\d+(c))?/, '$1xy$2$3'));
  const apart = sample.separation(layout) > Math.max(SEPARATE, 4 * sample.separation(mixed));
  return apart && evidence > CLEAR / 2 && isPossible(mixed, sample, true, true)
    ? Math.max(evidence, sample.evidence(mixed)) + 1
    : Math.min(evidence, 0);
}

function candidatesFor(sample: Sample, options: ReadOptions): RowCandidate[] {
  const { width } = sample;
  const counted = Number(width > 0 && sample.rises(0, true) && sample.isWhole(0));
  const plain = MARGINS.flatMap(([lead, trail]) => {
    if (lead < counted || lead + trail >= width) return [];
    if (!range(lead).every((column) => sample.isWhole(column) || sample.rises(column))) return [];
    if (!range(trail).every((step) => sample.isWhole(width - 1 - step))) return [];
    return bodiesFor(width - lead - trail, options).map((body) => ({ lead, trail, ...body }));
  });
  // Where the coordinates are whole pixels too, only a usual skeleton is reason to set columns aside.
  const inPixels = width > 0 && sample.isWhole(width >> 1) && sample.isWhole((width >> 1) - 1);
  const likely = plain.filter(
    ({ lead, trail, kind }) => kind === 'usual' || !inPixels || (lead === counted && trail === 0),
  );
  return likely.filter(({ body }, at) => likely.findIndex((other) => other.body === body) === at);
}

function asReading(layout: RowLayout): OtherReading {
  return { args: ['--row-format', layout.text], meaning: describeLayout(layout) };
}

/** `before` is what was taken for the last file of this width. Returns the choice, and which of the samples it is for. */
export function chooseRowLayout(question: RowQuestion, before?: RowCandidate): RowChoice & { sample: Sample } {
  const { source, samples, options, lenient } = question;
  if (options.layout !== undefined) {
    const layout = parseLayout(options.layout);
    const sample = samples.find(({ width }) => width === layout.width);
    if (sample) return { layout, sample };
    throw new InputError(
      `${source}: has ${samples[0].width} columns of numbers; --row-format describes ${layout.width}`,
    );
  }
  const rate = (candidate: RowCandidate, sample: Sample) => ({
    candidate,
    sample,
    layout: layoutOf(candidate, sample, options),
  });
  const alike =
    before && samples.find(({ width }) => width === before.lead + parseLayout(before.body).width + before.trail);
  if (before && alike) return rate(before, alike);

  const told = options.columns !== undefined || options.joints !== undefined;
  const possible = ({ candidate, layout, sample }: ReturnType<typeof rate>) =>
    options.columns !== undefined || isPossible(layout, sample, candidate.kind === 'usual', lenient);
  const plain = samples
    .flatMap((sample) => candidatesFor(sample, options).map((one) => rate(one, sample)))
    .filter(possible);
  const usual = plain.find(({ candidate }) => candidate.kind === 'usual');
  if (usual && told) return usual;
  const { sample } = usual ?? plain[0] ?? { sample: samples[0] };
  const lead = Number(sample.rises(0) && sample.rows > 2 && sample.isWhole(0));
  const extras = withExtras(sample, lead, options)
    .map((one) => rate(one, sample))
    .filter(possible);
  const weighed = [...plain.filter((one) => one.sample === sample), ...extras]
    .map((one) => {
      const evidence = evidenceFor(one.layout, sample);
      const { kind } = one.candidate;
      const trusted = one === usual && isPossible(one.layout, sample, true);
      return { ...one, evidence, score: evidence + (kind === 'usual' && !trusted ? PRIORS.known : PRIORS[kind]) };
    })
    .sort((left, right) => right.score - left.score);
  const supported = weighed.filter(({ candidate: { kind }, evidence }) => {
    // Only a recording's evidence is sure enough to overrule a usual skeleton.
    if (kind !== 'usual' && usual && !sample.isSmooth()) return false;
    return kind === 'usual' || kind === 'known' || evidence > CLEAR;
  });
  const [best] = supported;
  const offered = weighed.filter(({ candidate, evidence }) => candidate.kind !== 'odd' || evidence > CLEAR);
  if (!best)
    throw refusal(
      source,
      sample,
      options,
      offered.slice(0, MAX_OFFERED).map(({ layout }) => asReading(layout)),
    );
  const expected =
    best.candidate === usual?.candidate && !WELL_KNOWN[sample.width - best.candidate.lead - best.candidate.trail];
  const rivals = offered.filter(({ candidate, evidence }) => {
    if (candidate === best.candidate) return false;
    if (candidate.kind === 'odd') return evidence > best.evidence;
    return evidence > best.evidence - CLEAR || (!expected && candidate.kind !== 'other');
  });
  // Where the motion shows no skeleton, as that of offsets or angles does not, any division may be the right one.
  const unsupported = best.evidence < SEPARATE && sample.rows > 2 && sample.isSmooth();
  const divisions = (unsupported ? candidatesFor(sample, options) : [])
    .filter(({ kind, body }) => kind !== 'odd' && ![best, ...rivals].some(({ candidate }) => candidate.body === body))
    .map((one) => rate(one, sample));
  if (expected && rivals.length + divisions.length === 0) return best;
  const others = [...rivals, ...divisions].slice(0, MAX_OFFERED).map(({ layout }) => asReading(layout));
  return { ...best, doubt: { taken: `read each row as ${describeLayout(best.layout)}`, others } };
}

function refusal(source: string, { width }: Sample, { joints }: ReadOptions, readings: OtherReading[]): AmbiguousError {
  return new AmbiguousError(
    `${source}: cannot tell how its ${width} columns of numbers divide into ${joints === undefined ? '' : `${joints} `}joints; ` +
      'name them in a header, as x0,y0,z0,x1,…, or describe them with --row-format',
    readings,
  );
}

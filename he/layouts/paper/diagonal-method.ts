/**
 * A linear layer as the paper evaluates it, by the baby-step giant-step diagonal method:
 * rotate, multiply by plaintexts that hold the weights, and add. The slots are
 * equal blocks, and diagonal `d` brings block `b + d` to block `b`. With `d = giant + baby`, a result is
 *
 *   Σ_giant rotate(Σ_input Σ_baby Σ_shift plaintext · rotate(input, baby blocks + shift), giant blocks)
 *
 * A layer has too many plaintexts for one operation, so it is cut by inputs. Every rotation is then made once, and a
 * second stage adds up the partial sums as they come.
 */

import { chunks, range, sum } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import { REFERENCE_RATES } from '../../cost/kernel-time.js';
import { Activation } from '../../graph/operations/activation.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import type { LayoutContext } from '../layout.js';
import { stageName } from '../shared/lower.js';
import { type PartialSum, PartialSums } from './partial-sums.js';

/** About what one operation holds in memory, unless a single input needs more. */
export const PLAINTEXTS_PER_OPERATION = 2048;
const TERMS_PER_OPERATION = 2048;
const RESULTS_PER_OPERATION = 512;

/** Names one plaintext of a kernel. `giant` and `baby` count blocks; the others are indices. */
export interface PlaintextPlace {
  output: number;
  input: number;
  giant: number;
  baby: number;
  shift: number;
}

/** A linear map from one list of ciphertexts to another. */
export interface Kernel {
  inputs: number;
  /** A power of two: the blocks after which an input repeats. */
  diagonals: number;
  /** Left rotations within a block, in slots. */
  shifts: number[];
  /** The sum of the mean squares of what an output slot would read with one shift. */
  energy: number;
  /** Already moved `giant` blocks to the right, where the giant step will fetch its products from. */
  plaintext(place: PlaintextPlace): Float64Array;
}

/** One kernel, applied to each source and added to the target of the same index. */
export interface Route {
  kernel: Kernel;
  sources: Wire[][];
  targets: number[];
}

export interface DiagonalLayer {
  /** The routes of a bundle have equally many sources, and share the rotations of those that they have in common. */
  bundles: Route[][];
  blockSize: number;
  /** For each target, the bias of each of its ciphertexts. Every target must be on a route. */
  biases: Plain[][];
  /** The positions of a clip at which one plaintext, and so its rounding error, is used. */
  sharing: number;
}

/** A route's share of one operation: some of its inputs, and for each output and giant step their plaintexts. */
interface Share {
  route: Route;
  inputs: number[];
  steps: number[];
  dots: { output: number; giant: number; plaintexts: Int32Array }[];
}

/** A bundle, cut by inputs into `parts` and by sources into `batches`. Each pair of them is an operation. */
interface Tiling {
  parts: { shares: Share[]; plaintexts: Plain[] }[];
  batches: number[][];
}

/** Evaluates a layer, and returns the ciphertexts of each target. */
export function applyDiagonals(
  builder: CircuitBuilder,
  context: LayoutContext,
  node: LinearLayer,
  layer: DiagonalLayer,
): Wire[][] {
  const routes = layer.bundles.flat();
  const babies = babySteps(routes);
  const tilings = layer.bundles.map((bundle) => tile(bundle, layer, babies));
  const [multiplying, adding] = beginStages(builder, context, node, layer, tilings, babies);
  const arrivals = routes.flatMap(({ targets }) => targets);
  const sums = new PartialSums(builder, layer.biases, arrivals, babies * layer.blockSize);
  for (const [at, { parts, batches }] of tilings.entries()) {
    for (const batch of batches) {
      for (const { shares, plaintexts } of parts) {
        builder.resume(multiplying);
        const partials = multiply(builder, shares, plaintexts, batch);
        builder.resume(adding);
        sums.add(partials);
      }
      sums.arrive(layer.bundles[at].flatMap(({ targets }) => batch.map((source) => targets[source])));
    }
  }
  return sums.results;
}

/** The size of a layer, known without building it. */
export interface LayerSize {
  plaintexts: number;
  products: number;
}

/** A program with more would not fit in Node's heap, and would run for most of a day. */
export const MAX_PLAINTEXTS = 10e6;

export function plaintextCount(sizes: LayerSize[]): number {
  return sum(sizes.map(({ plaintexts }) => plaintexts));
}

/** Of one pass, for its plaintexts and products alone, if every activation took one prime and nothing else did. */
export function leastPassSeconds({ network, slots }: LayoutContext, sizes: LayerSize[]): number {
  const { encodings, transforms, products } = REFERENCE_RATES;
  const ringDegree = 2 * slots;
  const seconds = sizes.map((size, index) => {
    const later = network.nodes.slice(network.nodes.indexOf(network.layers[index]));
    const level = 1 + later.filter((node) => node instanceof Activation).length;
    const perPlaintext = encodings + level * transforms * Math.log2(ringDegree);
    return ringDegree * (size.plaintexts * perPlaintext + 2 * size.products * level * products);
  });
  return sum(seconds);
}

/** The power of two that best balances baby steps, which every shift repeats, against giant steps. */
function babySteps(routes: Route[]): number {
  const ratio = routes.reduce((most, { kernel }) => Math.max(most, kernel.diagonals / kernel.shifts.length), 1);
  return 2 ** Math.floor(Math.log2(ratio) / 2);
}

function tile(bundle: Route[], { biases, blockSize }: DiagonalLayer, babies: number): Tiling {
  const outputs = biases[0].length;
  const total = outputs * sum(bundle.map(({ kernel }) => kernel.inputs * kernel.diagonals * kernel.shifts.length));
  const most = Math.max(...bundle.map(({ kernel }) => kernel.inputs));
  const count = Math.ceil(most / Math.max(1, Math.round((most * PLAINTEXTS_PER_OPERATION) / total)));
  const parts = range(count).map((part) => {
    const plaintexts: Plain[] = [];
    const shares = bundle.flatMap((route) => {
      const [first, end] = [part, part + 1].map((at) => Math.floor((at * route.kernel.inputs) / count));
      const inputs = range(end - first).map((at) => first + at);
      return inputs.length > 0 ? [share(route, inputs, { outputs, babies, blockSize }, plaintexts)] : [];
    });
    return { shares, plaintexts };
  });
  const sizes = parts.map(({ shares }) =>
    Math.min(
      Math.max(RESULTS_PER_OPERATION, (biases.length * outputs) / 2) / sum(shares.map(({ dots }) => dots.length)),
      TERMS_PER_OPERATION / sum(shares.map(({ inputs, steps }) => inputs.length * steps.length)),
    ),
  );
  const sources = bundle[0].sources.length;
  const batches = Math.ceil(sources / Math.max(1, Math.floor(Math.min(...sizes))));
  return { parts, batches: chunks(range(sources), Math.ceil(sources / batches)) };
}

/** Appends the share's plaintexts to `plaintexts`. */
function share(
  route: Route,
  inputs: number[],
  { outputs, babies, blockSize }: Record<'outputs' | 'babies' | 'blockSize', number>,
  plaintexts: Plain[],
): Share {
  const { kernel } = route;
  const { diagonals, shifts } = kernel;
  const steps = range(Math.min(babies, diagonals)).flatMap((baby) => shifts.map((shift) => baby * blockSize + shift));
  const giants = Math.ceil(diagonals / babies);
  const length = inputs.length * steps.length;
  const first = plaintexts.length;
  // A layer can have millions of plaintexts, so each is one function bound to a number.
  const make = (at: number) =>
    kernel.plaintext({
      output: Math.floor(at / length / giants),
      giant: (Math.floor(at / length) % giants) * babies,
      input: inputs[Math.floor((at % length) / steps.length)],
      baby: Math.floor((at % steps.length) / shifts.length),
      shift: at % shifts.length,
    });
  const indices = new Int32Array(outputs * giants * length);
  for (let at = 0; at < indices.length; at++) {
    indices[at] = first + at;
    plaintexts.push(make.bind(undefined, at));
  }
  const dots = range(outputs * giants).map((at) => ({
    output: Math.floor(at / giants),
    giant: at % giants,
    plaintexts: indices.subarray(at * length, (at + 1) * length),
  }));
  return { route, inputs, steps, dots };
}

function beginStages(
  builder: CircuitBuilder,
  { sensitivity }: LayoutContext,
  node: LinearLayer,
  { bundles, biases, sharing }: DiagonalLayer,
  tilings: Tiling[],
  babies: number,
): number[] {
  const { input, output, weights } = sensitivity.of(node);
  const routes = bundles.flat();
  const shares = tilings.flatMap(({ parts }) => parts.flatMap((part) => part.shares));
  const partials = sum(shares.map(({ route, dots }) => route.targets.length * dots.length)) / biases.flat().length;
  const energy = sum(routes.map(({ kernel, targets }) => targets.length * kernel.shifts.length * kernel.energy));
  const giants = routes.reduce((most, { kernel }) => Math.max(most, kernel.diagonals / babies), 1);
  // `weights` is the gain for errors that all positions share, and `output` for errors that none do.
  const shared = weights * Math.sqrt((sharing - 1) / (node.positions * node.filters.taps * (node.input.energy || 1)));
  const stage = { ...stageName(node), kind: 'linear' } as const;
  const plaintexts = Math.sqrt(energy / biases.length) * Math.hypot(output, shared);
  return [
    builder.begin({ ...stage, gains: { output: output * Math.sqrt(partials), keySwitch: input, plaintexts } }),
    builder.begin({ ...stage, gains: { output, keySwitch: output * Math.sqrt(giants - 1) } }),
  ];
}

function multiply(builder: CircuitBuilder, shares: Share[], plaintexts: Plain[], batch: number[]): PartialSum[] {
  const terms = builder.terms();
  const entries = batch.flatMap((at) =>
    shares.flatMap(({ route, inputs, steps, dots }) => {
      const source = route.sources[at];
      const read = Int32Array.from(inputs.flatMap((input) => steps.map((step) => terms.of(source[input], step))));
      return dots.map((own) => ({ own, read, target: route.targets[at] }));
    }),
  );
  const dots = entries.map(({ own, read }) => ({ terms: read, plaintexts: own.plaintexts }));
  const wires = builder.linear(terms, { dots, plaintexts });
  return entries.map(({ own: { output, giant }, target }, at) => ({ target, output, giant, wire: wires[at] }));
}

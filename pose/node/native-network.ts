/**
 * Runs the landmark network with the addon's convolutions, which use the processor's whole vectors where WebAssembly
 * has only four floats. It takes the operators of that one file, in the forms that it has them; a test holds its results
 * to LiteRT's.
 */
import { product } from '../../common/arrays.js';
import type { PoseBinding } from '../../native/pose/binding.js';
import { sigmoid } from '../networks.js';
import { TfliteFile, type TfliteOperator } from '../tflite.js';
import { add, enlarge, maxPool, pad } from './image-operators.js';

/** Numbers in TensorFlow Lite's schema. */
const CODES = { add: 0, convolution: 3, depthwise: 4, logistic: 14, maxPool: 17, reshape: 22, resize: 23, pad: 34 };
const OPTIONS = { stride: 1, activation: { add: 0, convolution: 3, depthwise: 4 } };
const RELU6 = 3;

interface Step {
  inputs: number[];
  output: number;
  run(inputs: Float32Array[], output: Float32Array): void;
}

/** The function gives these of the file's outputs, in arrays that its next call overwrites. */
export function nativeNetwork(
  binding: PoseBinding,
  bytes: Uint8Array,
  kept: readonly number[],
): (image: Float32Array) => Float32Array[] {
  const file = new TfliteFile(bytes);
  const { operators, outputs } = file.partFor(kept);
  const makers = new Map(operators.map((operator) => [operator.output, operator]));
  const steps: Step[] = [];
  const needed = new Set(outputs);
  for (const operator of operators.toReversed()) {
    if (!needed.has(operator.output)) continue;
    const step = stepOf(operator, file, makers, binding);
    for (const tensor of step.inputs) needed.add(tensor);
    steps.unshift(step);
  }
  const arrays = allocate(steps, outputs, (tensor) => product(file.shape(tensor)));
  return (image) => {
    arrays[file.input] = image;
    for (const { inputs, output, run } of steps)
      run(
        inputs.map((tensor) => arrays[tensor]),
        arrays[output],
      );
    return outputs.map((tensor) => arrays[tensor]);
  };
}

/** An array for each step's output, by its tensor. One that is no longer read is used again, while it is in the cache. */
function allocate(steps: Step[], outputs: number[], lengthOf: (tensor: number) => number): Float32Array[] {
  const arrays: Float32Array[] = [];
  const free: ArrayBufferLike[] = [];
  for (const [index, { inputs, output }] of steps.entries()) {
    const length = lengthOf(output);
    const fitting = outputs.includes(output) ? -1 : free.findLastIndex(({ byteLength }) => byteLength >= 4 * length);
    arrays[output] = fitting < 0 ? new Float32Array(length) : new Float32Array(free.splice(fitting, 1)[0], 0, length);
    for (const tensor of new Set(inputs)) {
      const isRead = outputs.includes(tensor) || steps.slice(index + 1).some((later) => later.inputs.includes(tensor));
      if (arrays[tensor] && !isRead) free.push(arrays[tensor].buffer);
    }
  }
  return arrays;
}

function stepOf(
  operator: TfliteOperator,
  file: TfliteFile,
  makers: Map<number, TfliteOperator>,
  binding: PoseBinding,
): Step {
  const { code, inputs, output, option } = operator;
  const imageOf = (tensor: number) => file.shape(tensor).slice(1);
  const [from, to] = [imageOf(inputs[0]), imageOf(output)];
  const unary = (run: (input: Float32Array, result: Float32Array) => void, tensor = inputs[0]): Step => ({
    inputs: [tensor],
    output,
    run: ([input], result) => run(input, result),
  });
  const bounds = (field: number) =>
    option(field) === RELU6 ? { low: 0, high: 6 } : { low: -Infinity, high: Infinity };
  switch (code) {
    case CODES.convolution:
    case CODES.depthwise: {
      const depthwise = code === CODES.depthwise;
      const [weights, bias] = inputs
        .slice(1)
        .map((tensor) => halves(file.content(makers.get(tensor)?.inputs[0] ?? tensor)));
      const [kernel, stride] = [file.shape(inputs[1])[1], option(OPTIONS.stride)];
      // A depthwise convolution pads its input by itself.
      const maker = makers.get(inputs[0]);
      const source = depthwise && maker?.code === CODES.pad ? maker.inputs[0] : inputs[0];
      const ownPadding = Math.max(0, (to[0] - 1) * stride + kernel - from[0]) >> 1;
      const layer = {
        from: imageOf(source),
        to,
        kernel,
        stride,
        padding: ownPadding + (from[0] - imageOf(source)[0]) / 2,
        depthwise,
        weights: depthwise ? weights : transposed(weights, to[2]),
        bias,
        ...bounds(OPTIONS.activation[depthwise ? 'depthwise' : 'convolution']),
      };
      return unary((input, result) => binding.convolve(layer, input, result), source);
    }
    case CODES.add: {
      const { low, high } = bounds(OPTIONS.activation.add);
      return { inputs, output, run: ([one, other], result) => add(one, other, result, low, high) };
    }
    case CODES.pad:
      return unary((input, result) => pad(input, from, result, (to[0] - from[0]) / 2));
    case CODES.maxPool:
      return unary((input, result) => maxPool(input, from, result));
    case CODES.resize:
      return unary((input, result) => enlarge(input, from, result));
    case CODES.reshape:
      return unary((input, result) => result.set(input));
    case CODES.logistic:
      return unary((input, result) => result.set(input.map(sigmoid)));
    default:
      throw new Error(`expected an operator of the landmark network, got number ${code}`);
  }
}

/** The weights are stored as float16: a sign, 5 bits of exponent and 10 of fraction. */
function halves(content: DataView): Float32Array {
  const values = new Float32Array(content.byteLength / 2);
  for (let at = 0; at < values.length; at++) {
    const half = content.getUint16(2 * at, true);
    const [exponent, fraction] = [(half >> 10) & 31, half & 1023];
    const size = exponent === 0 ? fraction : (1024 + fraction) * (1 << (exponent - 1));
    values[at] = (half >> 15 ? -size : size) / 2 ** 24;
  }
  return values;
}

/** [rows, columns] → [columns, rows]. */
function transposed(values: Float32Array, rows: number): Float32Array {
  const columns = values.length / rows;
  return values.map((_, at) => values[(at % rows) * columns + Math.floor(at / rows)]);
}

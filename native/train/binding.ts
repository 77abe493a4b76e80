/** The functions of `train/train_binding.cc`; `train/layers.h` defines the layers. Results go into the caller's arrays. */

type Arrays<Name extends string> = Record<Name, Float32Array>;

interface Convolution extends Arrays<'input' | 'filters'> {
  sequences: number;
  frames: number;
  joints: number;
  channels: number;
  outputs: number;
}

interface TemporalConvolution extends Convolution {
  taps: number;
  stride: number;
}

interface GraphConvolution extends Convolution, Arrays<'adjacency' | 'bias'> {
  partitions: number;
}

interface Rows extends Arrays<'input' | 'mean'> {
  rows: number;
  channels: number;
}

interface Norm extends Rows, Arrays<'inverseDeviation' | 'gamma' | 'beta'> {
  shortcut?: Float32Array;
  /** (joints, channels). */
  jointBias?: Float32Array;
  joints?: number;
  /** (3, channels): a, b, c. Without it the activation is a ReLU. */
  polynomial?: Float32Array;
  limit: number;
}

type Gradients<Name extends string> = Arrays<'byOutput' | 'byInput' | Name>;

export interface TrainBinding {
  temporalForward(layer: TemporalConvolution & Arrays<'output'>): void;
  temporalBackward(layer: TemporalConvolution & Gradients<'byFilters'>): void;
  graphForward(layer: GraphConvolution & Arrays<'output'>): void;
  graphBackward(layer: GraphConvolution & Gradients<'byAdjacency' | 'byFilters' | 'byBias'>): void;
  moments(layer: Rows & Arrays<'variance'>): void;
  normForward(layer: Norm & Arrays<'output'>): { excess: number; peak: number };
  normBackward(layer: Norm & Gradients<'byParameters'> & { byExcess: number; byShortcut?: Float32Array }): void;
  /** How many values lie before the array's first cache line. */
  floatsToCacheLine(values: Float32Array): number;
}

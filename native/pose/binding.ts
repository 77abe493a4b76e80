/** The addon's convolutions for the pose network. An image is float32 values in the shape [height, width, channels]. */

export interface ImageConvolution {
  from: readonly number[];
  to: readonly number[];
  /** The side of the filter. */
  kernel: number;
  stride: number;
  /** The zeros above and to the left of the input. Only a depthwise convolution may reach beyond its input. */
  padding: number;
  /** Whether each channel has a filter of its own. */
  depthwise: boolean;
  /** [kernel, kernel, channels in, channels out], without the last if depthwise. */
  weights: Float32Array;
  bias: Float32Array;
  /** The output is clamped to these. */
  low: number;
  high: number;
}

export interface PoseBinding {
  convolve(layer: ImageConvolution, input: Float32Array, output: Float32Array): void;
}

// The network's heavy layers, forward and backward, on all threads. Features are (sequences, frames, joints,
// channels), where a sequence is one person of one clip. A name `by_x` is the gradient of the loss by x.
// Results do not depend on the number of threads.
#pragma once

#include <cstddef>

#include "train/kernels.h"

namespace cryptogcn::train {

struct FeatureShape {
  size_t sequences, frames, joints, channels;

  size_t size() const { return sequences * frames * joints * channels; }
};

// Zero padding of (taps − 1) / 2 frames, and no bias. `filters` is (taps, input channels, outputs).
struct TemporalConvolution {
  FeatureShape shape;
  size_t outputs, taps, stride;
  const float *input, *filters;

  FeatureShape output_shape() const {
    return {shape.sequences, (shape.frames + stride - 1) / stride, shape.joints, outputs};
  }
  void Forward(float* output) const;
  void Backward(const float* by_output, float* by_input, float* by_filters) const;
};

// `adjacency` is (partitions, source joints, target joints), `filters` (partitions, input channels, outputs) and
// `bias` (joints, outputs). An entry of the adjacency that is zero is no edge, and gets no gradient.
struct GraphConvolution {
  FeatureShape shape;
  size_t outputs, partitions;
  const float *input, *adjacency, *filters, *bias;

  FeatureShape output_shape() const { return {shape.sequences, shape.frames, shape.joints, outputs}; }
  void Forward(float* output) const;
  void Backward(const float* by_output, float* by_input, float* by_adjacency, float* by_filters, float* by_bias) const;
};

// Each channel's mean and biased variance over (rows, channels).
void Moments(const float* input, size_t rows, size_t channels, float* mean, float* variance);

struct NormFigures {
  double excess, peak;
};

NormFigures NormForward(const NormRows& norm, float* output);

// For statistics that are the input's own. `by_parameters` is (5 + joints, channels): gamma, beta, a, b, c, joint bias.
void NormBackward(const NormRows& norm, const float* by_output, float by_excess, float* by_input, float* by_shortcut,
                  float* by_parameters);

}  // namespace cryptogcn::train

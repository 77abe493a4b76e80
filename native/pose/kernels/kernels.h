// The convolutions of the pose network, on images (height, width, channels) of float32. Each runs on one thread.
#pragma once

#include <cstddef>

namespace cryptogcn::pose {

struct Shape {
  ptrdiff_t height, width, channels;
};

// output[y, x] = clamp(bias + Σ weights[i, j] · input[y · stride + i − padding, x · stride + j − padding], low, high).
struct Convolution {
  Shape from, to;
  ptrdiff_t kernel, stride, padding;
  const float *input, *weights, *bias;
  float low, high;
  float* output;
};

#define DECLARE_POSE_KERNELS(isa)                                                                      \
  namespace isa {                                                                                      \
  /* Weights are (kernel, kernel, from.channels, to.channels). Every tap must lie within the input. */ \
  void Convolve(const Convolution& layer);                                                             \
  /* Weights are (kernel, kernel, channels), a filter for each channel. Beyond the input lie zeros. */ \
  void ConvolveDepthwise(const Convolution& layer);                                                    \
  }

DECLARE_POSE_KERNELS(portable)
DECLARE_POSE_KERNELS(avx2)
DECLARE_POSE_KERNELS(avx512)

#undef DECLARE_POSE_KERNELS

}  // namespace cryptogcn::pose

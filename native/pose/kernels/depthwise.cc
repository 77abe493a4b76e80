// A convolution that keeps channels apart. A vector holds channels, and a few neighbouring pixels share each weight's
// load.
#include "pose/kernels/kernels.h"
#include "train/kernels/floats.h"

namespace cryptogcn::pose::ISA {
namespace {

using namespace train::ISA;

constexpr ptrdiff_t kRun = 6;

// The taps, from `first` to before `end`, that lie within an input of `size` for the output at `at`.
struct Taps {
  ptrdiff_t first, end;
};

Taps TapsAt(const Convolution& layer, ptrdiff_t at, ptrdiff_t size) {
  const ptrdiff_t origin = at * layer.stride - layer.padding;
  return {origin < 0 ? -origin : 0, size - origin < layer.kernel ? size - origin : layer.kernel};
}

// kPixels of a row of the output from `x`, which all have the same taps, for `lanes` channels from `channel`.
template <ptrdiff_t kPixels>
__attribute__((always_inline)) inline void Tile(const Convolution& layer, ptrdiff_t y, ptrdiff_t x, Taps down,
                                                Taps across, ptrdiff_t channel, size_t lanes) {
  const ptrdiff_t channels = layer.to.channels, step = layer.stride * channels;
  const ptrdiff_t top = y * layer.stride - layer.padding, left = x * layer.stride - layer.padding;
  Floats sums[kPixels];
  for (Floats& sum : sums) sum = Load(layer.bias + channel, lanes);
  for (ptrdiff_t i = down.first; i < down.end; ++i) {
    for (ptrdiff_t j = across.first; j < across.end; ++j) {
      const Floats weight = Load(layer.weights + (i * layer.kernel + j) * channels + channel, lanes);
      const float* input = layer.input + ((top + i) * layer.from.width + left + j) * channels + channel;
#pragma GCC unroll 8
      for (ptrdiff_t pixel = 0; pixel < kPixels; ++pixel) sums[pixel] += weight * Load(input + pixel * step, lanes);
    }
  }
  const Floats low = Floats{} + layer.low, high = Floats{} + layer.high;
  float* output = layer.output + (y * layer.to.width + x) * channels + channel;
#pragma GCC unroll 8
  for (ptrdiff_t pixel = 0; pixel < kPixels; ++pixel) {
    Store(output + pixel * channels, Min(Max(sums[pixel], low), high), lanes);
  }
}

template <ptrdiff_t kPixels>
void Pixels(const Convolution layer, ptrdiff_t y, ptrdiff_t x, Taps down, Taps across) {
  const size_t channels = layer.to.channels;
  size_t channel = 0;
  for (; channel + kLanes <= channels; channel += kLanes) Tile<kPixels>(layer, y, x, down, across, channel, kLanes);
  if (channel < channels) Tile<kPixels>(layer, y, x, down, across, channel, channels - channel);
}

}  // namespace

void ConvolveDepthwise(const Convolution& layer) {
  for (ptrdiff_t y = 0; y < layer.to.height; ++y) {
    const Taps down = TapsAt(layer, y, layer.from.height);
    for (ptrdiff_t x = 0; x < layer.to.width;) {
      const Taps across = TapsAt(layer, x, layer.from.width);
      const bool is_inner = x + kRun <= layer.to.width && across.first == 0 &&
                            TapsAt(layer, x + kRun - 1, layer.from.width).end == layer.kernel;
      is_inner ? Pixels<kRun>(layer, y, x, down, across) : Pixels<1>(layer, y, x, down, across);
      x += is_inner ? kRun : 1;
    }
  }
}

}  // namespace cryptogcn::pose::ISA

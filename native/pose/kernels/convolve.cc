// A convolution as matrix products, one for each row of the output. The taps of one row of the filter lie side by side
// in the input, so each row of the filter is one segment of the product, and nothing is copied.
#include "pose/kernels/kernels.h"
#include "train/kernels.h"
#include "train/kernels/floats.h"

namespace cryptogcn::pose::ISA {

using namespace train::ISA;

void Convolve(const Convolution& layer) {
  const Shape from = layer.from, to = layer.to;
  // A 1 × 1 filter needs no rows, so a small image is taken as one, and its weights are read once.
  const bool as_one_row = layer.kernel == 1 && layer.stride == 1 && to.height * to.width <= 256;
  const ptrdiff_t rows = as_one_row ? 1 : to.height, pixels = to.height * to.width / rows;
  const ptrdiff_t depth = layer.kernel * from.channels, pitch = from.width * from.channels;
  const size_t channels = to.channels, size = pixels * channels;
  const Floats low = Floats{} + layer.low, high = Floats{} + layer.high;
  for (ptrdiff_t row = 0; row < rows; ++row) {
    float* output = layer.output + row * size;
    for (size_t at = 0; at < size; at += channels) __builtin_memcpy(output + at, layer.bias, channels * sizeof(float));
    const train::Operand input{layer.input + row * layer.stride * pitch, layer.stride * from.channels, 1, pitch};
    const train::Operand weights{layer.weights, to.channels, 1, depth * to.channels};
    Multiply({input, weights, pixels, depth, to.channels, layer.kernel, output, output});
    for (size_t at = 0; at < size; at += kLanes) {
      const size_t lanes = Least(kLanes, size - at);
      Store(output + at, Min(Max(Load(output + at, lanes), low), high), lanes);
    }
  }
}

}  // namespace cryptogcn::pose::ISA

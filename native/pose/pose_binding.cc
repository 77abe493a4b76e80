// The function that binding.ts describes. Every type, size and length is checked here.
#include "ckks/arguments.h"
#include "common/isa.h"
#include "pose/kernels/kernels.h"

namespace cryptogcn {
namespace pose {
namespace {

using ckks::Require;

ptrdiff_t Size(Napi::Value value, double lowest = 1) {
  return ckks::Whole(value, lowest, 4096, "expected a size of at most 4096");
}

Shape ReadShape(Napi::Value value) {
  const auto sizes = ckks::List(value);
  Require(sizes.size() == 3, "expected a height, a width and channels");
  return {Size(sizes[0]), Size(sizes[1]), Size(sizes[2])};
}

float* ReadFloats(Napi::Value value, ptrdiff_t length) {
  const auto span = ckks::ReadSpan<float, napi_float32_array>(value, "expected a Float32Array");
  Require(span.size == static_cast<size_t>(length), "expected an array of the size of its shape");
  return const_cast<float*>(span.data);
}

void RunConvolve(const Napi::CallbackInfo& info) {
  const Napi::Object fields = ckks::Fields(info[0]);
  const bool depthwise = fields.Get("depthwise").ToBoolean();
  Convolution layer{ReadShape(fields["from"]), ReadShape(fields["to"]), Size(fields["kernel"]), Size(fields["stride"]),
                    Size(fields["padding"], 0)};
  const Shape from = layer.from, to = layer.to;
  if (depthwise) {
    Require(from.channels == to.channels, "expected as many channels out as in");
  } else {
    const auto taken = [&](ptrdiff_t size) { return (size - layer.kernel) / layer.stride + 1; };
    Require(layer.padding == 0 && layer.kernel <= from.height && layer.kernel <= from.width &&
                to.height == taken(from.height) && to.width == taken(from.width),
            "expected the shape of a convolution without padding");
  }
  layer.low = fields.Get("low").ToNumber().FloatValue();
  layer.high = fields.Get("high").ToNumber().FloatValue();
  const Napi::Value weights = fields["weights"], bias = fields["bias"];
  layer.weights = ReadFloats(weights, layer.kernel * layer.kernel * from.channels * (depthwise ? 1 : to.channels));
  layer.bias = ReadFloats(bias, to.channels);
  layer.input = ReadFloats(info[1], from.height * from.width * from.channels);
  layer.output = ReadFloats(info[2], to.height * to.width * to.channels);
  depthwise ? FOR_ACTIVE_ISA(ConvolveDepthwise)(layer) : FOR_ACTIVE_ISA(Convolve)(layer);
}

}  // namespace
}  // namespace pose

Napi::Object PoseBinding(Napi::Env env) {
  Napi::Object binding = Napi::Object::New(env);
  binding["convolve"] = Napi::Function::New(env, pose::RunConvolve);
  return binding;
}

}  // namespace cryptogcn

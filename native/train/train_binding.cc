// The training layers for JavaScript. Each function takes one object of sizes and Float32Arrays, as binding.ts lists
// them, and writes its results into arrays that the caller owns. Every array's length is checked here.
#include <napi.h>

#include <string>

#include "train/buffers.h"
#include "train/layers.h"

namespace cryptogcn {
namespace {

using namespace train;

class Fields {
 public:
  explicit Fields(const Napi::CallbackInfo& info) : object_(info[0].As<Napi::Object>()) {}

  bool Has(const char* name) const { return !object_.Get(name).IsUndefined(); }

  float Number(const char* name) const { return object_.Get(name).As<Napi::Number>().FloatValue(); }

  size_t Size(const char* name) const {
    const int32_t size = object_.Get(name).As<Napi::Number>().Int32Value();
    if (size < 1) Fail(name, "a size of at least 1");
    return size;
  }

  float* Floats(const char* name, size_t length) const {
    const Napi::Value value = object_.Get(name);
    if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_float32_array ||
        value.As<Napi::TypedArray>().ElementLength() != length) {
      Fail(name, "a Float32Array of length " + std::to_string(length));
    }
    return value.As<Napi::Float32Array>().Data();
  }

  FeatureShape Shape() const { return {Size("sequences"), Size("frames"), Size("joints"), Size("channels")}; }

 private:
  [[noreturn]] void Fail(const std::string& name, const std::string& expected) const {
    throw Napi::RangeError::New(object_.Env(), name + ": expected " + expected);
  }

  Napi::Object object_;
};

size_t FilterSize(const TemporalConvolution& layer) { return layer.taps * layer.shape.channels * layer.outputs; }
size_t FilterSize(const GraphConvolution& layer) { return layer.partitions * layer.shape.channels * layer.outputs; }
size_t AdjacencySize(const GraphConvolution& layer) {
  return layer.partitions * layer.shape.joints * layer.shape.joints;
}
size_t BiasSize(const GraphConvolution& layer) { return layer.shape.joints * layer.outputs; }

TemporalConvolution ReadTemporal(const Fields& fields) {
  TemporalConvolution layer{fields.Shape(), fields.Size("outputs"), fields.Size("taps"), fields.Size("stride"), {}, {}};
  layer.input = fields.Floats("input", layer.shape.size());
  layer.filters = fields.Floats("filters", FilterSize(layer));
  return layer;
}

GraphConvolution ReadGraph(const Fields& fields) {
  GraphConvolution layer{fields.Shape(), fields.Size("outputs"), fields.Size("partitions"), {}, {}, {}, {}};
  layer.input = fields.Floats("input", layer.shape.size());
  layer.adjacency = fields.Floats("adjacency", AdjacencySize(layer));
  layer.filters = fields.Floats("filters", FilterSize(layer));
  layer.bias = fields.Floats("bias", BiasSize(layer));
  return layer;
}

NormRows ReadNorm(const Fields& fields) {
  NormRows norm{};
  norm.rows = fields.Size("rows");
  norm.channels = fields.Size("channels");
  norm.limit = fields.Number("limit");
  norm.input = fields.Floats("input", norm.rows * norm.channels);
  if (fields.Has("shortcut")) norm.shortcut = fields.Floats("shortcut", norm.rows * norm.channels);
  if (fields.Has("jointBias")) {
    norm.joints = fields.Size("joints");
    norm.joint_bias = fields.Floats("jointBias", norm.joints * norm.channels);
  }
  norm.mean = fields.Floats("mean", norm.channels);
  norm.inverse_deviation = fields.Floats("inverseDeviation", norm.channels);
  norm.gamma = fields.Floats("gamma", norm.channels);
  norm.beta = fields.Floats("beta", norm.channels);
  if (fields.Has("polynomial")) {
    norm.a = fields.Floats("polynomial", 3 * norm.channels);
    norm.b = norm.a + norm.channels;
    norm.c = norm.b + norm.channels;
  }
  return norm;
}

void TemporalForward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const TemporalConvolution layer = ReadTemporal(fields);
  layer.Forward(fields.Floats("output", layer.output_shape().size()));
}

void TemporalBackward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const TemporalConvolution layer = ReadTemporal(fields);
  layer.Backward(fields.Floats("byOutput", layer.output_shape().size()), fields.Floats("byInput", layer.shape.size()),
                 fields.Floats("byFilters", FilterSize(layer)));
}

void GraphForward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const GraphConvolution layer = ReadGraph(fields);
  layer.Forward(fields.Floats("output", layer.output_shape().size()));
}

void GraphBackward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const GraphConvolution layer = ReadGraph(fields);
  layer.Backward(fields.Floats("byOutput", layer.output_shape().size()), fields.Floats("byInput", layer.shape.size()),
                 fields.Floats("byAdjacency", AdjacencySize(layer)), fields.Floats("byFilters", FilterSize(layer)),
                 fields.Floats("byBias", BiasSize(layer)));
}

void ChannelMoments(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const size_t rows = fields.Size("rows"), channels = fields.Size("channels");
  Moments(fields.Floats("input", rows * channels), rows, channels, fields.Floats("mean", channels),
          fields.Floats("variance", channels));
}

Napi::Value NormActivateForward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const NormRows norm = ReadNorm(fields);
  const NormFigures figures = NormForward(norm, fields.Floats("output", norm.rows * norm.channels));
  Napi::Object result = Napi::Object::New(info.Env());
  result["excess"] = figures.excess;
  result["peak"] = figures.peak;
  return result;
}

void NormActivateBackward(const Napi::CallbackInfo& info) {
  const Fields fields(info);
  const NormRows norm = ReadNorm(fields);
  const size_t size = norm.rows * norm.channels;
  NormBackward(norm, fields.Floats("byOutput", size), fields.Number("byExcess"), fields.Floats("byInput", size),
               norm.shortcut ? fields.Floats("byShortcut", size) : nullptr,
               fields.Floats("byParameters", (kByU + norm.joints) * norm.channels));
}

Napi::Value FloatsToCacheLine(const Napi::CallbackInfo& info) {
  return Napi::Number::New(info.Env(), FloatsToLine(info[0].As<Napi::Float32Array>().Data()));
}

}  // namespace

Napi::Object TrainBinding(Napi::Env env) {
  Napi::Object binding = Napi::Object::New(env);
  binding["temporalForward"] = Napi::Function::New(env, TemporalForward);
  binding["temporalBackward"] = Napi::Function::New(env, TemporalBackward);
  binding["graphForward"] = Napi::Function::New(env, GraphForward);
  binding["graphBackward"] = Napi::Function::New(env, GraphBackward);
  binding["moments"] = Napi::Function::New(env, ChannelMoments);
  binding["normForward"] = Napi::Function::New(env, NormActivateForward);
  binding["normBackward"] = Napi::Function::New(env, NormActivateBackward);
  binding["floatsToCacheLine"] = Napi::Function::New(env, FloatsToCacheLine);
  return binding;
}

}  // namespace cryptogcn

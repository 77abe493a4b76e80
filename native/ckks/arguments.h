// Reads operations from JavaScript, and checks every type, length and index, so that the rest of the addon need not.
#pragma once

#include <napi.h>

#include <cmath>

#include "ckks/linear.h"
#include "ckks/session.h"
#include "ckks/square.h"

namespace cryptogcn::ckks {

// A typed array's elements, valid until the call returns.
template <typename Element>
struct Span {
  const Element* data;
  size_t size;

  const Element* begin() const { return data; }
  const Element* end() const { return data + size; }
};

template <typename Element, napi_typedarray_type kType>
Span<Element> ReadSpan(Napi::Value value, const char* expectation) {
  Require(value.IsTypedArray() && value.As<Napi::TypedArray>().TypedArrayType() == kType, expectation);
  const auto array = value.As<Napi::TypedArrayOf<Element>>();
  return {array.Data(), array.ElementLength()};
}

inline Span<uint8_t> Bytes(Napi::Value value) {
  return ReadSpan<uint8_t, napi_uint8_array>(value, "expected a Uint8Array");
}
inline Span<int32_t> Integers(Napi::Value value) {
  return ReadSpan<int32_t, napi_int32_array>(value, "expected an Int32Array");
}
inline Span<double> Doubles(Napi::Value value) {
  return ReadSpan<double, napi_float64_array>(value, "expected a Float64Array");
}

inline uint64_t Whole(Napi::Value value, double lowest, double highest, const char* expectation) {
  Require(value.IsNumber(), expectation);
  const double number = value.As<Napi::Number>().DoubleValue();
  Require(number >= lowest && number <= highest && number == std::floor(number), expectation);
  return static_cast<uint64_t>(number);
}

inline uint32_t Handle(Napi::Value value) { return Whole(value, 0, UINT32_MAX, "expected a handle"); }

inline std::vector<Napi::Value> List(Napi::Value value) {
  Require(value.IsArray(), "expected an array");
  const auto array = value.As<Napi::Array>();
  std::vector<Napi::Value> items;
  for (uint32_t index = 0; index < array.Length(); ++index) items.push_back(array.Get(index));
  return items;
}

inline Napi::Object Fields(Napi::Value value) {
  Require(value.IsObject(), "expected an object");
  return value.As<Napi::Object>();
}

inline std::vector<Plaintext> ReadPlaintexts(Session& session, Napi::Value value) {
  std::vector<Plaintext> plaintexts;
  for (const Napi::Value handle : List(value)) plaintexts.push_back(session.plaintexts.Get(Handle(handle)).View());
  return plaintexts;
}

inline void RequireIndices(Span<int32_t> indices, int32_t lowest, size_t count, const char* expectation) {
  for (const int32_t index : indices) Require(index >= lowest && index < static_cast<int64_t>(count), expectation);
}

inline std::vector<int32_t> ReadIndices(Napi::Value value, int32_t lowest, size_t count, const char* expectation) {
  const Span<int32_t> indices = Integers(value);
  RequireIndices(indices, lowest, count, expectation);
  return {indices.begin(), indices.end()};
}

inline size_t ReadPairs(Napi::Value value, size_t level) {
  return value.IsUndefined() ? 0 : Whole(value, 0, level / 2, "expected pairs within the level");
}

inline std::vector<ScalarMatrix::Cut> ReadCuts(Napi::Value value) {
  std::vector<ScalarMatrix::Cut> cuts;
  for (const Napi::Value item : List(value)) {
    const Napi::Object cut = Fields(item);
    const size_t segment = Whole(cut["segment"], 2, kMaxSegment, "expected a segment of 2 to 128 columns");
    Require((segment & (segment - 1)) == 0, "expected a segment that is a power of two");
    cuts.push_back({static_cast<int>(Whole(cut["limbs"], 1, kMaxLimbs, "expected at most four limbs")), segment / 2});
  }
  return cuts;
}

inline void ReadOwners(Napi::Value value, LinearOperation& operation) {
  operation.owners = ReadIndices(value, 0, operation.inputs.size(), "expected owners that name an input");
  Require(operation.owners.size() == operation.dots.size(), "expected an owner for each dot");
}

template <typename Operation>
Operation ReadCommon(Session& session, Napi::Object fields) {
  Operation operation{};
  operation.level = Whole(fields["level"], 1, session.ring.special(), "expected a level of the chain");
  operation.ending.drops = Whole(fields["drops"], 0, operation.level - 1, "expected fewer drops than primes");
  if (!fields.Get("lazyModDowns").IsUndefined())
    operation.ending.lazy_mod_downs = ReadIndices(fields["lazyModDowns"], 0, 3, "expected at most two lazy ModDowns");
  operation.form = {ReadPairs(fields["pairs"], operation.level), fields.Get("spare").ToBoolean()};
  Require(!operation.form.spare || operation.level <= session.ring.spare(), "expected a level that spares a prime");
  for (const Napi::Value handle : List(fields["inputs"])) {
    operation.inputs.push_back(&session.ciphertexts.Get(Handle(handle)));
    Require((*operation.inputs.back())[0].size() >= operation.level, "expected inputs at the level or above");
  }
  return operation;
}

inline SquareOperation ReadSquare(Session& session, Napi::Object fields) {
  auto operation = ReadCommon<SquareOperation>(session, fields);
  operation.shifts = ReadPlaintexts(session, fields["shifts"]);
  Require(operation.shifts.size() == operation.inputs.size(), "expected a shift for each input");
  operation.paired = fields.Get("paired").ToBoolean();
  Require(!operation.paired || operation.inputs.size() % 2 == 0, "expected two inputs for each pair");
  operation.key = &session.Key(0, operation.level, operation.form);
  for (const Ciphertext* input : operation.inputs) Require(!input->IsExtended(0), "expected rounded inputs");
  return operation;
}

inline void ReadProducts(Session& session, Napi::Object fields, LinearOperation& operation) {
  const size_t runs = Whole(fields["runs"], 1, 1 << 20, "expected a number of runs");
  for (const Napi::Value item : List(fields["products"])) {
    const Napi::Object given = Fields(item);
    ScalarProduct& product = operation.products.emplace_back();
    product.matrix = &session.scalar_matrices.Get(Handle(given["matrix"]));
    product.added = ReadIndices(given["added"], -1, operation.Sums(), "expected columns that name a sum");
    product.subtracted = ReadIndices(given["subtracted"], -1, operation.Sums(), "expected columns that name a sum");
    product.runs = ReadIndices(given["runs"], 0, runs, "expected products that name a run");
    const size_t width = product.matrix->columns(), added = product.added.size(), less = product.subtracted.size();
    Require(added % width == 0 && less % width == 0 && added + less <= kMaxOperandTerms * width,
            "expected at most 8 terms for every column");
    Require(product.matrix->rows() == operation.products[0].matrix->rows(), "expected matrices with the same rows");
  }
  Require(!operation.products.empty(), "expected a product");
  operation.outputs = runs * operation.products[0].matrix->rows();
}

inline void ReadLanes(Session& session, Napi::Object fields, LinearOperation& operation) {
  const LaneMatrix& matrix = session.lane_matrices.Get(Handle(fields["matrix"]));
  operation.lane_matrix = &matrix;
  operation.columns = ReadIndices(fields["columns"], -1, operation.Sums(), "expected columns that name a sum");
  Require(operation.columns.size() % matrix.columns() == 0, "expected whole runs of columns");
  Require(matrix.Serves(operation.level - 1), "expected a matrix that serves the level");
  operation.outputs = operation.columns.size() / matrix.columns() * matrix.rows();
}

inline LinearOperation ReadLinear(Session& session, Napi::Object fields) {
  auto operation = ReadCommon<LinearOperation>(session, fields);
  const Span<int32_t> sources = Integers(fields["termInputs"]), steps = Integers(fields["termSteps"]);
  Require(sources.size == steps.size, "expected a step for each term");
  RequireIndices(sources, 0, operation.inputs.size(), "expected terms that name an input");
  for (size_t term = 0; term < sources.size; ++term) {
    const SwitchingKey* key =
        steps.data[term] == 0 ? nullptr : &session.Key(steps.data[term], operation.level, operation.form);
    Require(!key || !operation.inputs[sources.data[term]]->IsExtended(1), "expected rounded inputs");
    operation.terms.push_back({static_cast<size_t>(sources.data[term]), key});
  }
  operation.plaintexts = ReadPlaintexts(session, fields["plaintexts"]);
  for (const Napi::Value dot : List(fields["dots"])) {
    const Span<int32_t> terms = Integers(Fields(dot)["terms"]), plaintexts = Integers(Fields(dot)["plaintexts"]);
    Require(terms.size > 0 && terms.size == plaintexts.size, "expected dots with a plaintext for each term");
    RequireIndices(terms, 0, operation.terms.size(), "expected dots that name a term");
    RequireIndices(plaintexts, -1, operation.plaintexts.size(), "expected dots that name a plaintext");
    operation.dots.push_back({terms.data, plaintexts.data, terms.size});
  }
  operation.outputs = operation.Sums();
  if (!fields.Get("scalars").IsUndefined()) {
    ReadProducts(session, Fields(fields["scalars"]), operation);
  } else if (!fields.Get("lanes").IsUndefined()) {
    ReadLanes(session, Fields(fields["lanes"]), operation);
  }
  if (!fields.Get("spent").IsUndefined()) {
    for (const Napi::Value handle : List(fields["spent"])) {
      operation.spent.push_back(&session.ciphertexts.Get(Handle(handle)));
      Require((*operation.spent.back())[0].size() >= operation.level, "expected inputs at the level or above");
    }
  }
  operation.overwrites = fields.Get("overwrites").ToBoolean();
  operation.by_prime = fields.Get("byPrime").ToBoolean();
  if (!fields.Get("owners").IsUndefined()) ReadOwners(fields["owners"], operation);
  operation.biases = ReadPlaintexts(session, fields["biases"]);
  Require(operation.biases.empty() || operation.biases.size() == operation.outputs, "expected a bias for each output");
  return operation;
}

}  // namespace cryptogcn::ckks

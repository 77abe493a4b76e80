// The functions that binding.ts describes. Every type, length and index is checked here.
#include <cstring>

#include "ckks/arguments.h"
#include "common/isa.h"
#include "wire/expand.h"

namespace cryptogcn {
namespace wire {
namespace {

using ckks::Bytes;
using ckks::Fields;
using ckks::List;
using ckks::Require;
using ckks::Whole;

constexpr double kMaxDegree = 0x1p17;
constexpr size_t kMaxUnalignedBits = 56;

std::vector<uint64_t> ReadWholes(Napi::Value value, double lowest, double highest, const char* expectation) {
  std::vector<uint64_t> numbers;
  for (const Napi::Value item : List(value)) numbers.push_back(Whole(item, lowest, highest, expectation));
  Require(!numbers.empty(), expectation);
  return numbers;
}

SeededCiphertext ReadCiphertext(Napi::Object fields, const Seeded& seeded) {
  SeededCiphertext ciphertext;
  const auto seed = Bytes(fields["seed"]);
  Require(seed.size == sizeof ciphertext.seed, "expected a seed of 64 bytes");
  std::memcpy(ciphertext.seed.data(), seed.data, seed.size);
  for (const Napi::Value row : List(fields["rows"])) {
    const auto bytes = Bytes(row);
    const size_t bits = 8 * bytes.size / seeded.degree;
    Require(bits * seeded.degree == 8 * bytes.size && bits > 0 && (bits <= kMaxUnalignedBits || bits == 64),
            "expected rows of N residues of one width");
    ciphertext.rows.push_back({bytes.data, bits});
  }
  Require(ciphertext.rows.size() == seeded.kept.size(), "expected a row for each kept prime");
  return ciphertext;
}

Napi::Value RunExpand(const Napi::CallbackInfo& info) {
  const Napi::Object fields = Fields(info[0]);
  Seeded seeded;
  seeded.degree = Whole(fields["ringDegree"], kPageWords, kMaxDegree, "expected a ring degree");
  Require(seeded.degree % kPageWords == 0, "expected a ring degree");
  seeded.drawn = ReadWholes(fields["drawn"], 2, 0x1p53, "expected primes");
  for (const uint64_t row : ReadWholes(fields["kept"], 0, seeded.drawn.size() - 1, "expected indices of primes")) {
    seeded.kept.push_back(row);
  }
  for (const Napi::Value item : List(fields["ciphertexts"])) {
    seeded.ciphertexts.push_back(ReadCiphertext(Fields(item), seeded));
  }
  const auto out = Bytes(info[1]);
  Require(out.size == seeded.ciphertexts.size() * 2 * seeded.kept.size() * seeded.degree * sizeof(uint64_t) &&
              reinterpret_cast<uintptr_t>(out.data) % alignof(uint64_t) == 0,
          "expected aligned room for exactly the residues");
  return Napi::Boolean::New(info.Env(), Expand(seeded, reinterpret_cast<uint64_t*>(const_cast<uint8_t*>(out.data))));
}

Napi::Value RunHash(const Napi::CallbackInfo& info) {
  const std::vector<uint64_t> words = ReadWholes(info[0], 0, 0x1p53, "expected whole numbers");
  uint64_t hash[kHashWords];
  FOR_ACTIVE_ISA(HashWords)(words.data(), words.size(), hash);
  auto bytes = Napi::Uint8Array::New(info.Env(), sizeof hash);
  std::memcpy(bytes.Data(), hash, sizeof hash);
  return bytes;
}

}  // namespace
}  // namespace wire

Napi::Object WireBinding(Napi::Env env) {
  Napi::Object binding = Napi::Object::New(env);
  binding["expand"] = Napi::Function::New(env, wire::RunExpand);
  binding["hashWords"] = Napi::Function::New(env, wire::RunHash);
  return binding;
}

}  // namespace cryptogcn

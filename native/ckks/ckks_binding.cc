// The class that binding.ts describes. Its memory is held by a Session, and returned by close().
#include "ckks/arguments.h"
#include "common/threads.h"

namespace cryptogcn {
namespace ckks {
namespace {

using Info = const Napi::CallbackInfo&;

class Evaluator : public Napi::ObjectWrap<Evaluator> {
 public:
  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Evaluator",
                       {
                           InstanceMethod<&Evaluator::Reserve>("reserve"),
                           InstanceMethod<&Evaluator::AddKey>("addKey"),
                           InstanceMethod<&Evaluator::UseKeys>("useKeys"),
                           InstanceMethod<&Evaluator::DropKeys>("dropKeys"),
                           InstanceMethod<&Evaluator::Load>("load"),
                           InstanceMethod<&Evaluator::Save>("save"),
                           InstanceMethod<&Evaluator::Release>("release"),
                           InstanceMethod<&Evaluator::Encode>("encode"),
                           InstanceMethod<&Evaluator::ReleasePlaintext>("releasePlaintext"),
                           InstanceMethod<&Evaluator::KeepEvaluations>("keepEvaluations"),
                           InstanceMethod<&Evaluator::AddMatrix>("addMatrix"),
                           InstanceMethod<&Evaluator::AddLaneMatrix>("addLaneMatrix"),
                           InstanceMethod<&Evaluator::RunLinear>("linear"),
                           InstanceMethod<&Evaluator::RunSquare>("square"),
                           InstanceMethod<&Evaluator::Transform>("transform"),
                           InstanceMethod<&Evaluator::Close>("close"),
                       });
  }

  explicit Evaluator(Info info) : ObjectWrap(info) {
    std::vector<uint64_t> primes;
    for (const Napi::Value prime : List(info[1])) primes.push_back(Whole(prime, 2, 0x1p53, "expected a prime"));
    session_ = std::make_unique<Session>(Whole(info[0], 1, UINT32_MAX, "expected a ring degree"), primes);
  }

 private:
  Session& Open() const {
    Require(session_ != nullptr, "expected an evaluator that is not closed");
    return *session_;
  }

  void Reserve(Info info) {
    Session& session = Open();
    session.Reserve(Whole(info[0], 0, 0x1p42, "expected a number of bytes") / (session.ring.degree * 8));
  }

  void AddKey(Info info) {
    Session& session = Open();
    const Ring& ring = session.ring;
    const uint32_t step = Whole(info[0], 0, ring.degree / 2, "expected a step within the slots");
    std::vector<const uint8_t*> digits;
    size_t primes = 0;
    for (const Napi::Value digit : List(info[1])) {
      const Span<uint8_t> bytes = Bytes(digit);
      if (digits.empty()) primes = bytes.size / (2 * ring.degree * 8);
      Require(bytes.size == 2 * primes * ring.degree * 8,
              "expected two polynomials over the same primes in each digit");
      digits.push_back(bytes.data);
    }
    Require(!digits.empty() && digits.size() < primes && primes <= ring.primes.size(),
            "expected a digit for each prime of a level, over those primes and the special one");
    const size_t pairs = ReadPairs(info[2], digits.size());
    session.keys.insert_or_assign({step, pairs > 0}, SwitchingKey(ring, digits, primes, step, pairs));
  }

  void UseKeys(Info info) { Open().UseKeys(Whole(info[0], 0, UINT32_MAX, "expected the number of a set of keys")); }

  void DropKeys(Info) { Open().keys.clear(); }

  Napi::Value Load(Info info) {
    Session& session = Open();
    session.FinishReserving();
    const Ring& ring = session.ring;
    const Span<uint8_t> bytes = Bytes(info[0]);
    const size_t row_bytes = ring.degree * 8, level = bytes.size / (2 * row_bytes);
    Require(level >= 1 && level <= ring.special() && bytes.size == 2 * level * row_bytes,
            "expected two polynomials at a level of the chain");
    Ciphertext ciphertext{ring.pool.Take(level), ring.pool.Take(level)};
    for (size_t row = 0; row < 2 * level; ++row) {
      ReadRow(ring.primes[row % level], bytes.data + row * row_bytes, ring.degree,
              ciphertext[row / level][row % level].get());
    }
    return Napi::Number::New(info.Env(), session.ciphertexts.Add(std::move(ciphertext)));
  }

  Napi::Value Save(Info info) {
    const Ring& ring = Open().ring;
    const Ciphertext& ciphertext = Open().ciphertexts.Get(Handle(info[0]));
    Require(!ciphertext.IsExtended(0), "expected a rounded ciphertext");
    const size_t row_bytes = ring.degree * 8, level = ciphertext[0].size();
    auto bytes = Napi::Uint8Array::New(info.Env(), 2 * level * row_bytes);
    for (size_t row = 0; row < 2 * level; ++row) {
      WriteRow(ring.primes[row % level], ciphertext[row / level][row % level].get(), ring.degree,
               bytes.Data() + row * row_bytes);
    }
    return bytes;
  }

  void Release(Info info) { Open().ciphertexts.Remove(Handle(info[0])); }

  void ReleasePlaintext(Info info) { Open().plaintexts.Remove(Handle(info[0])); }

  Napi::Value Encode(Info info) {
    Session& session = Open();
    const std::vector<Napi::Value> sources = List(info[0]);
    const Span<double> scales = Doubles(info[1]);
    Require(scales.size == sources.size(), "expected a scale for each plaintext");
    std::vector<StoredPlaintext> plaintexts(sources.size());
    std::vector<Span<double>> slots(sources.size());
    for (size_t index = 0; index < sources.size(); ++index) {
      if (sources[index].IsNumber()) {
        plaintexts[index].constant = std::round(sources[index].As<Napi::Number>().DoubleValue() * scales.data[index]);
        Require(std::isfinite(plaintexts[index].constant), "expected a finite constant");
      } else {
        const Span<double> values = Doubles(sources[index]);
        Require(values.size == session.ring.degree / 2 || values.size == session.ring.degree,
                "expected one value or two for each slot");
        slots[index] = values;
        plaintexts[index].row = session.ring.pool.Take();
      }
    }
    ParallelFor(slots.size(), [&](size_t index) {
      const auto [values, count] = slots[index];
      if (!values) return;
      const size_t half = session.ring.degree / 2;
      double* const row = plaintexts[index].row.get();
      session.encoder.Encode(values, scales.data[index], row);
      if (count == half) return;
      const Row second = session.ring.pool.Take();
      session.encoder.Encode(values + half, scales.data[index], second.get());
      session.encoder.AddTurned(second.get(), row);
    });
    return Register(info.Env(), session.plaintexts, std::move(plaintexts));
  }

  void KeepEvaluations(Info info) {
    Session& session = Open();
    const Ring& ring = session.ring;
    const size_t level = Whole(info[1], 1, ring.special(), "expected a level of the chain");
    const size_t fractions = Whole(info[2], 0, 2, "expected at most two special primes");
    std::vector<std::pair<StoredPlaintext*, size_t>> missing;
    for (const Napi::Value handle : List(info[0])) {
      StoredPlaintext& plaintext = session.plaintexts.Get(Handle(handle));
      if (!plaintext.row) continue;
      plaintext.evaluations.resize(ring.primes.size());
      for (size_t prime = 0; prime < ring.primes.size(); ++prime) {
        if (prime < level || ring.special() - prime < fractions) missing.emplace_back(&plaintext, prime);
      }
    }
    std::vector<Row> rows = ring.pool.Take(missing.size());
    ParallelFor(rows.size(), [&](size_t at) {
      EvaluatePlaintext(ring, missing[at].first->View(), missing[at].second, rows[at].get());
    });
    for (size_t at = 0; at < rows.size(); ++at)
      missing[at].first->evaluations[missing[at].second] = std::move(rows[at]);
  }

  Napi::Value AddMatrix(Info info) {
    const Span<double> weights = Doubles(info[0]);
    const size_t rows = Whole(info[1], 1, weights.size, "expected a matrix with rows");
    Require(weights.size % rows == 0, "expected whole rows of weights");
    return Napi::Number::New(info.Env(),
                             Open().scalar_matrices.Add({weights.data, rows, weights.size / rows, ReadCuts(info[2])}));
  }

  Napi::Value AddLaneMatrix(Info info) {
    Session& session = Open();
    const Span<double> weights = Doubles(info[0]);
    const size_t rows = Whole(info[1], 1, weights.size, "expected a matrix with rows");
    const size_t parts = Whole(info[2], 1, 2, "expected weights of one part or two");
    const size_t lanes = Whole(info[3], 1, weights.size, "expected a matrix with lanes");
    const size_t level = Whole(info[4], 1, session.ring.special(), "expected a level of the chain");
    Require(weights.size % (rows * parts * lanes) == 0, "expected whole rows of weights");
    const size_t fractions = Whole(info[5], 0, 2, "expected at most two special primes");
    const LaneWeights shaped{weights.data, rows, weights.size / (rows * parts * lanes), parts, lanes};
    LaneMatrix matrix(session.ring, shaped, level, fractions);
    return Napi::Number::New(info.Env(), session.lane_matrices.Add(std::move(matrix)));
  }

  Napi::Value RunLinear(Info info) {
    Session& session = Open();
    return Register(info.Env(), session.ciphertexts, Linear(session.ring, ReadLinear(session, Fields(info[0]))));
  }

  Napi::Value RunSquare(Info info) {
    Session& session = Open();
    return Register(info.Env(), session.ciphertexts, Square(session.ring, ReadSquare(session, Fields(info[0]))));
  }

  Napi::Value Transform(Info info) {
    Session& session = Open();
    const Ciphertext& in = session.ciphertexts.Get(Handle(info[0]));
    const auto transform = info[1].ToBoolean() ? &Prime::Inverse : &Prime::Forward;
    const size_t level = in[0].size();
    Ciphertext out{session.ring.pool.Take(level), session.ring.pool.Take(level)};
    for (size_t row = 0; row < 2 * level; ++row) {
      (session.ring.primes[row / 2].*transform)(in[row % 2][row / 2].get(), out[row % 2][row / 2].get());
    }
    return Napi::Number::New(info.Env(), session.ciphertexts.Add(std::move(out)));
  }

  void Close(Info) { session_.reset(); }

  template <typename Item>
  static Napi::Value Register(Napi::Env env, Registry<Item>& registry, std::vector<Item> items) {
    Napi::Array handles = Napi::Array::New(env, items.size());
    for (uint32_t index = 0; index < items.size(); ++index) handles.Set(index, registry.Add(std::move(items[index])));
    return handles;
  }

  std::unique_ptr<Session> session_;
};

}  // namespace
}  // namespace ckks

Napi::Object CkksBinding(Napi::Env env) {
  Napi::Object binding = Napi::Object::New(env);
  binding["Evaluator"] = ckks::Evaluator::Define(env);
  return binding;
}

}  // namespace cryptogcn

#include "ckks/linear.h"

#include <algorithm>
#include <numeric>

#include "ckks/rotator.h"
#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// The most inputs that share one pass over the keys. Eight are about 1.4 times as fast as one.
constexpr size_t kInputsPerTask = 8;

// Dots that share one pass over their terms.
constexpr size_t kDotsPerTask = 8;

// With no more terms, dots and outputs than this, threads take a prime each: there are too few inputs to share out.
constexpr size_t kSmallOperation = 200;

// Rotated rows that wait for a matrix go past the cache once there are this many bytes of them.
constexpr size_t kStreamedBytes = size_t{32} << 20;

// Stands for the plaintext of a term that has none.
const std::vector<double> kOnes(kKeyTile, 1);

// Both polynomials of a ciphertext modulo one prime: borrowed from an input, owned, or null for zero.
struct Pair {
  const double* rows[2] = {};
  Row owned[2];

  void Allocate(RowPool& pool) {
    for (size_t p = 0; p < 2; ++p) rows[p] = (owned[p] = pool.Take()).get();
  }
};

// Inputs from `first` to before `end`, and their terms in the order of their keys.
struct Task {
  size_t first, end;
  std::vector<size_t> terms;
};

// Where both polynomials of a term have the tile at hand. Null for zero.
using Tiles = std::array<const double*, 2>;

class Evaluation {
 public:
  Evaluation(const Ring& ring, const LinearOperation& operation)
      : ring_(ring), op_(operation), cutter_(ring, operation.level, operation.form) {
    Schedule();
  }

  ~Evaluation() {
    for (Ciphertext* input : op_.spent) *input = {};
  }

  std::vector<Ciphertext> Run() {
    DecomposeInputs();
    std::vector<Ciphertext> outputs(op_.outputs);
    for (Ciphertext& output : outputs) output = {Polynomial(op_.level), Polynomial(op_.level)};
    const std::vector<size_t> primes = Primes();
    const auto compute = [&](size_t at) {
      const size_t prime = primes[at];
      std::vector<Pair> pairs = Modulo(prime);
      for (size_t index = 0; index < 2 * outputs.size(); ++index) {
        Ciphertext& output = outputs[index / 2];
        const size_t p = index % 2;
        Row& row = prime < op_.level ? output[p][prime] : output.fractions[p][ring_.special() - prime];
        row = std::move(pairs[index / 2].owned[p]);
      }
      if (prime >= op_.level) return;
      for (Ciphertext* input : op_.spent) {
        for (Polynomial& polynomial : input->polynomials) polynomial[prime].reset();
      }
    };
    if (by_prime_) {
      ParallelFor(primes.size(), compute);
    } else {
      for (size_t at = 0; at < primes.size(); ++at) compute(at);
    }
    coefficients_.clear();
    ParallelFor(2 * outputs.size(), [&](size_t index) {
      Rescale(ring_, outputs[index / 2], index / 2, index % 2, op_.ending,
              op_.biases.empty() ? Plaintext{} : op_.biases[index / 2]);
    });
    return outputs;
  }

 private:
  // Those of the level, and the special ones in which a rotation or an input has a row.
  std::vector<size_t> Primes() {
    std::vector<size_t> primes(op_.level);
    std::iota(primes.begin(), primes.end(), 0);
    for (size_t k = 0; k < 2; ++k) {
      const auto has_row = [&](const Ciphertext* input) { return input->fractions[0][k] != nullptr; };
      const bool raised = std::any_of(op_.inputs.begin(), op_.inputs.end(), has_row);
      if (raised || (Rotates() && k < cutter_.fraction_rows())) primes.push_back(ring_.special() - k);
      if (raised && !zero_) std::fill_n((zero_ = ring_.pool.Take()).get(), ring_.degree, 0.0);
    }
    return primes;
  }

  void Schedule() {
    const size_t inputs = op_.inputs.size();
    by_prime_ = op_.terms.size() + op_.dots.size() + op_.outputs <= kSmallOperation &&
                std::min(ThreadCount(), inputs) <= op_.level + 1;
    // Tasks shrink towards the end, so that the threads finish together.
    const size_t shares = by_prime_ ? 1 : 2 * ThreadCount() - 1;
    std::vector<size_t> task_of;
    while (task_of.size() < inputs) {
      const size_t size = std::clamp<size_t>((inputs - task_of.size()) / shares, 1, kInputsPerTask);
      tasks_.push_back({task_of.size(), task_of.size() + size, {}});
      task_of.resize(tasks_.back().end, tasks_.size() - 1);
    }
    coefficients_.resize(inputs);
    rotations_.resize(inputs);
    for (size_t term = 0; term < op_.terms.size(); ++term) {
      const auto [input, key] = op_.terms[term];
      tasks_[task_of[input]].terms.push_back(term);
      if (key) rotations_[input].push_back(term);
    }
    for (Task& task : tasks_) {
      std::stable_sort(task.terms.begin(), task.terms.end(),
                       [&](size_t a, size_t b) { return std::less<>()(op_.terms[a].key, op_.terms[b].key); });
    }
    streams_ = op_.dots.empty() && op_.terms.size() * 2 * ring_.degree * sizeof(double) > kStreamedBytes;
    if (Rotates()) AssignDots();
  }

  bool IsRotated(size_t input) const { return !rotations_[input].empty(); }

  bool Rotates() const {
    return std::any_of(op_.terms.begin(), op_.terms.end(), [](const Term& term) { return term.key; });
  }

  // Fills `own_dots_` if no dot reads two inputs that are rotated.
  void AssignDots() {
    std::vector<std::vector<size_t>> own(op_.dots.empty() ? 0 : op_.inputs.size());
    for (size_t dot = 0; dot < op_.dots.size(); ++dot) {
      size_t owner = op_.terms[op_.dots[dot].terms[0]].input;
      for (size_t entry = 0; entry < op_.dots[dot].count; ++entry) {
        const size_t input = op_.terms[op_.dots[dot].terms[entry]].input;
        if (input == owner || !IsRotated(input)) continue;
        if (IsRotated(owner)) return;
        owner = input;
      }
      own[owner].push_back(dot);
    }
    own_dots_ = std::move(own);
  }

  void DecomposeInputs() {
    for (size_t input = 0; input < op_.inputs.size(); ++input) {
      if (!IsRotated(input)) continue;
      const auto spent = std::find(op_.spent.begin(), op_.spent.end(), op_.inputs[input]);
      const bool in_place =
          op_.overwrites && spent != op_.spent.end() && std::count(op_.inputs.begin(), op_.inputs.end(), *spent) == 1;
      for (size_t prime = 0; prime < op_.level; ++prime)
        coefficients_[input].push_back(in_place ? std::move((**spent)[1][prime]) : ring_.pool.Take());
    }
    const std::vector<Digit>& digits = cutter_.digits();
    ParallelFor(op_.inputs.size() * digits.size(), [&](size_t index) {
      const size_t input = index / digits.size();
      if (IsRotated(input)) cutter_.Cut(digits[index % digits.size()], (*op_.inputs[input])[1], coefficients_[input]);
    });
  }

  // The outputs modulo one prime.
  std::vector<Pair> Modulo(size_t prime) const {
    std::vector<Row> evaluated(op_.plaintexts.size());
    std::vector<const double*> plain_rows(evaluated.size());
    ParallelFor(evaluated.size(), [&](size_t index) {
      const Plaintext& plaintext = op_.plaintexts[index];
      plain_rows[index] = plaintext.evaluations ? plaintext.evaluations[prime].get() : nullptr;
      if (plain_rows[index]) return;
      plain_rows[index] = (evaluated[index] = ring_.pool.Take()).get();
      EvaluatePlaintext(ring_, plaintext, prime, evaluated[index].get());
    });
    std::vector<Row> restored(op_.inputs.size());
    std::vector<Pair> terms(op_.terms.size()), dots(op_.dots.size());
    if (own_dots_.empty()) {
      ParallelFor(tasks_.size(), [&](size_t index) { Rotate(prime, tasks_[index], restored, terms); });
      const size_t per_task = std::clamp<size_t>(dots.size() / (2 * ThreadCount()), 1, kDotsPerTask);
      ParallelFor((dots.size() + per_task - 1) / per_task, [&](size_t index) {
        SumDots(prime, plain_rows, index * per_task, std::min(dots.size(), (index + 1) * per_task), terms, dots);
      });
    } else {
      ParallelFor(tasks_.size(), [&](size_t index) { RotateAndSum(prime, plain_rows, tasks_[index], dots); });
    }
    evaluated.clear();
    std::vector<Pair> sums = std::move(dots.empty() ? terms : dots);
    terms.clear();
    if (op_.lane_matrix || !op_.products.empty()) return Combine(prime, sums);
    for (Pair& sum : sums) Own(sum);
    return sums;
  }

  Rotator RotatorOf(size_t input, size_t prime) const {
    return {ring_, cutter_, *op_.inputs[input], coefficients_[input], prime, zero_.get()};
  }

  std::vector<Rotator> RotatorsOf(const Task& task, size_t prime) const {
    std::vector<Rotator> rotators;
    for (size_t input = task.first; input < task.end; ++input) rotators.push_back(RotatorOf(input, prime));
    return rotators;
  }

  // `restored` gets the second polynomial of each input whose digits have taken its place.
  void Rotate(size_t prime, const Task& task, std::vector<Row>& restored, std::vector<Pair>& terms) const {
    std::vector<Rotator> rotators = RotatorsOf(task, prime);
    for (const size_t term : task.terms) {
      const auto [input, key] = op_.terms[term];
      if (key) terms[term].Allocate(ring_.pool);
      for (size_t p = 0; p < 2 && !key; ++p) terms[term].rows[p] = rotators[input - task.first].row(p);
    }
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      for (const size_t term : task.terms) {
        const auto [input, key] = op_.terms[term];
        if (!key) continue;
        const size_t first = key->TargetOf(tile) * kKeyTile;
        double* const out[2] = {terms[term].owned[0].get() + first, terms[term].owned[1].get() + first};
        for (size_t at = 0; at < 2 * kKeyTile && !streams_; at += 8)
          __builtin_prefetch(out[at / kKeyTile] + at % kKeyTile, 1, 2);
        rotators[input - task.first].Rotate(*key, tile, tile + 1, out, streams_);
      }
    }
    // Streamed stores are not ordered with the others.
    if (streams_) FOR_ACTIVE_ISA(FinishStreaming)();
    for (size_t input = task.first; input < task.end; ++input) restored[input] = rotators[input - task.first].Finish();
  }

  // Each input's own dots, tile by tile, so that its rotations never leave the cache.
  void RotateAndSum(size_t prime, const std::vector<const double*>& plain_rows, const Task& task,
                    std::vector<Pair>& dots) const {
    std::vector<Rotator> rotators = RotatorsOf(task, prime);
    size_t most = 0;
    for (size_t input = task.first; input < task.end; ++input) most = std::max(most, rotations_[input].size());
    struct alignas(64) Buffer {
      double tiles[2][kKeyTile];
    };
    std::vector<Buffer> buffers(most);
    std::vector<Product> products;
    const size_t tiles = ring_.degree / kKeyTile;
    for (size_t tile = 0; tile < tiles; ++tile) {
      for (size_t input = task.first; input < task.end; ++input) {
        const std::vector<size_t>& own = rotations_[input];
        Rotator& rotator = rotators[input - task.first];
        for (size_t at = 0; at < own.size(); ++at) {
          const SwitchingKey& key = *op_.terms[own[at]].key;
          double* const out[2] = {buffers[at].tiles[0], buffers[at].tiles[1]};
          rotator.Rotate(key, key.SourceOf(tile), key.SourceOf((tile + 1) % tiles), out, false);
        }
        const auto tiles_of = [&](size_t term) -> Tiles {
          const auto [source, key] = op_.terms[term];
          if (!key) return source == input ? TilesAt(rotator, tile) : TilesAt(RotatorOf(source, prime), tile);
          const Buffer& buffer = buffers[std::lower_bound(own.begin(), own.end(), term) - own.begin()];
          return {buffer.tiles[0], buffer.tiles[1]};
        };
        for (const size_t dot : own_dots_[input]) SumTile(prime, plain_rows, dot, tile, tiles_of, products, dots[dot]);
      }
    }
  }

  static Tiles TilesAt(const Rotator& input, size_t tile) { return TilesAt(input.row(0), input.row(1), tile); }

  static Tiles TilesAt(const double* c0, const double* c1, size_t tile) {
    return c0 ? Tiles{c0 + tile * kKeyTile, c1 + tile * kKeyTile} : Tiles{};
  }

  void SumDots(size_t prime, const std::vector<const double*>& plain_rows, size_t first, size_t end,
               const std::vector<Pair>& terms, std::vector<Pair>& dots) const {
    std::vector<Product> products;
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      const auto tiles_of = [&](size_t term) { return TilesAt(terms[term].rows[0], terms[term].rows[1], tile); };
      for (size_t dot = first; dot < end; ++dot) SumTile(prime, plain_rows, dot, tile, tiles_of, products, dots[dot]);
    }
  }

  // One tile of a dot. `sum` stays null if all its terms are zero. `products` is working memory.
  template <typename TilesOf>
  void SumTile(size_t prime, const std::vector<const double*>& plain_rows, size_t index, size_t tile,
               const TilesOf& tiles_of, std::vector<Product>& products, Pair& sum) const {
    const Modulus modulus = ring_.primes[prime].modulus();
    const DotSum& dot = op_.dots[index];
    const size_t first = tile * kKeyTile;
    products.clear();
    for (size_t entry = 0; entry < dot.count; ++entry) {
      const auto [c0, c1] = tiles_of(dot.terms[entry]);
      const int32_t plaintext = dot.plaintexts[entry];
      if (c0) products.push_back({plaintext < 0 ? kOnes.data() : plain_rows[plaintext] + first, {c0, c1}});
    }
    if (products.empty()) return;
    if (tile == 0) sum.Allocate(ring_.pool);
    double* const out[2] = {sum.owned[0].get() + first, sum.owned[1].get() + first};
    const double* const none[2] = {};
    FOR_ACTIVE_ISA(Dot)(modulus, products.data(), products.size(), none, 0, kKeyTile, out, kKeyTile);
  }

  std::vector<Pair> Combine(size_t prime, const std::vector<Pair>& sums) const {
    std::vector<Pair> outputs(op_.outputs);
    std::array<std::vector<const double*>, 2> in;
    std::array<std::vector<double*>, 2> out;
    for (Pair& output : outputs) output.Allocate(ring_.pool);
    for (size_t p = 0; p < 2; ++p) {
      for (const Pair& sum : sums) in[p].push_back(sum.rows[p]);
      for (Pair& output : outputs) out[p].push_back(output.owned[p].get());
    }
    if (op_.lane_matrix) {
      op_.lane_matrix->Multiply(ring_, prime, op_.columns, in, out);
    } else {
      MultiplyScalars(ring_, prime, op_.products, in, out);
    }
    return outputs;
  }

  // Copies a pair that is borrowed from an input.
  void Own(Pair& pair) const {
    if (!pair.rows[0] || pair.owned[0]) return;
    const double* borrowed[2] = {pair.rows[0], pair.rows[1]};
    pair.Allocate(ring_.pool);
    for (size_t p = 0; p < 2; ++p) std::copy_n(borrowed[p], ring_.degree, pair.owned[p].get());
  }

  const Ring& ring_;
  const LinearOperation& op_;
  const DigitCutter cutter_;
  Row zero_;
  std::vector<Task> tasks_;
  // For each input: the terms that rotate it, and the dots that read no other rotated input, if all are such.
  std::vector<std::vector<size_t>> rotations_, own_dots_;
  bool by_prime_ = false, streams_ = false;
  std::vector<Polynomial> coefficients_;
};

}  // namespace

std::vector<Ciphertext> Linear(const Ring& ring, const LinearOperation& operation) {
  return Evaluation(ring, operation).Run();
}

}  // namespace cryptogcn::ckks

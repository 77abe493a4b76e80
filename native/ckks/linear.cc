#include "ckks/linear.h"

#include <algorithm>
#include <optional>

#include "ckks/rescale.h"
#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// The most inputs that share one pass over the keys. Eight are about 1.4 times as fast as one.
constexpr size_t kInputsPerTask = 8;

// Dots that share one pass over their terms, and the coefficients that they cover at a time.
constexpr size_t kDotsPerTask = 8;
constexpr size_t kDotTile = 512;

// With no more terms, dots and outputs than this, threads take a prime each: there are too few inputs to share out.
constexpr size_t kSmallOperation = 200;

// Rotated rows that wait for a matrix go past the cache once there are this many bytes of them.
constexpr size_t kStreamedBytes = size_t{32} << 20;

// Both polynomials of a ciphertext modulo one prime: borrowed from an input, owned, or null for zero.
struct Pair {
  const double* rows[2] = {};
  Row owned[2];

  void Allocate(RowPool& pool) {
    for (size_t p = 0; p < 2; ++p) rows[p] = (owned[p] = pool.Take()).get();
  }
};

// A few inputs with their terms, and the dots that need no other input.
struct Task {
  std::vector<size_t> inputs, terms, dots;
};

class Evaluation {
 public:
  Evaluation(const Ring& ring, const LinearOperation& operation) : ring_(ring), op_(operation) { Schedule(); }

  ~Evaluation() {
    for (Ciphertext* input : op_.spent) *input = {};
  }

  std::vector<Ciphertext> Run() {
    DecomposeInputs();
    std::vector<Ciphertext> outputs(op_.outputs);
    for (Ciphertext& output : outputs) output = {Polynomial(op_.level), Polynomial(op_.level)};
    std::vector<Pair> special(outputs.size());
    const auto compute = [&](size_t prime) {
      if (prime == op_.level) {
        special = Modulo(ring_.special());
        return;
      }
      std::vector<Pair> pairs = Modulo(prime);
      for (size_t index = 0; index < 2 * outputs.size(); ++index) {
        outputs[index / 2][index % 2][prime] = std::move(pairs[index / 2].owned[index % 2]);
      }
      for (Ciphertext* input : op_.spent) {
        for (Polynomial& polynomial : *input) polynomial[prime].reset();
      }
    };
    const size_t primes = op_.level + (std::find(rotated_.begin(), rotated_.end(), true) != rotated_.end());
    if (by_prime_) {
      ParallelFor(primes, compute);
    } else {
      for (size_t prime = 0; prime < primes; ++prime) compute(prime);
    }
    coefficients_.clear();
    ParallelFor(2 * outputs.size(), [&](size_t index) {
      const size_t output = index / 2, p = index % 2;
      const Plaintext bias = p == 0 && !op_.biases.empty() ? op_.biases[output] : Plaintext{};
      Rescale(ring_, outputs[output][p], std::move(special[output].owned[p]), op_.drops, bias);
    });
    return outputs;
  }

 private:
  void Schedule() {
    const size_t inputs = op_.inputs.size();
    by_prime_ = op_.terms.size() + op_.dots.size() + op_.outputs <= kSmallOperation &&
                std::min(ThreadCount(), inputs) <= op_.level + 1;
    // Tasks shrink towards the end, so that the threads finish together.
    const size_t shares = by_prime_ ? 1 : 2 * ThreadCount() - 1;
    std::vector<size_t> task_of;
    while (task_of.size() < inputs) {
      Task& task = tasks_.emplace_back();
      const size_t size = std::clamp<size_t>((inputs - task_of.size()) / shares, 1, kInputsPerTask);
      while (task.inputs.size() < size) {
        task.inputs.push_back(task_of.size());
        task_of.push_back(tasks_.size() - 1);
      }
    }
    rotated_.resize(inputs);
    coefficients_.resize(inputs);
    for (size_t term = 0; term < op_.terms.size(); ++term) {
      const auto [input, key] = op_.terms[term];
      tasks_[task_of[input]].terms.push_back(term);
      if (key) rotated_[input] = true;
    }
    for (Task& task : tasks_) {
      std::stable_sort(task.terms.begin(), task.terms.end(),
                       [&](size_t a, size_t b) { return std::less<>()(op_.terms[a].key, op_.terms[b].key); });
    }
    const auto input_of = [&](int32_t term) { return op_.terms[term].input; };
    local_dots_ = std::all_of(op_.dots.begin(), op_.dots.end(), [&](const DotSum& dot) {
      return std::all_of(dot.terms, dot.terms + dot.count,
                         [&](int32_t t) { return input_of(t) == input_of(dot.terms[0]); });
    });
    streams_ = op_.dots.empty() && op_.terms.size() * 2 * ring_.degree * sizeof(double) > kStreamedBytes;
    if (!local_dots_) return;
    for (size_t dot = 0; dot < op_.dots.size(); ++dot)
      tasks_[task_of[input_of(op_.dots[dot].terms[0])]].dots.push_back(dot);
  }

  void DecomposeInputs() {
    std::vector<bool> in_place(op_.inputs.size());
    for (size_t input = 0; input < op_.inputs.size(); ++input) {
      if (!rotated_[input]) continue;
      const auto spent = std::find(op_.spent.begin(), op_.spent.end(), op_.inputs[input]);
      in_place[input] =
          op_.overwrites && spent != op_.spent.end() && std::count(op_.inputs.begin(), op_.inputs.end(), *spent) == 1;
      for (size_t prime = 0; prime < op_.level; ++prime)
        coefficients_[input].push_back(in_place[input] ? std::move((**spent)[1][prime]) : ring_.pool.Take());
    }
    ParallelFor(op_.inputs.size() * op_.level, [&](size_t index) {
      const size_t input = index / op_.level, prime = index % op_.level;
      if (!rotated_[input]) return;
      double* const digit = coefficients_[input][prime].get();
      ring_.primes[prime].Inverse(in_place[input] ? digit : (*op_.inputs[input])[1][prime].get(), digit);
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
    ParallelFor(tasks_.size(), [&](size_t index) {
      const Task& task = tasks_[index];
      Rotate(prime, task, restored, terms);
      if (dots.empty() || !local_dots_) return;
      SumDots(prime, plain_rows, task.dots, terms, dots);
      for (const size_t term : task.terms) terms[term] = {};
      for (const size_t input : task.inputs) restored[input].reset();
    });
    if (!local_dots_) {
      const size_t per_task = std::clamp<size_t>(dots.size() / (2 * ThreadCount()), 1, kDotsPerTask);
      ParallelFor((dots.size() + per_task - 1) / per_task, [&](size_t index) {
        std::vector<size_t> which;
        for (size_t dot = index * per_task; dot < std::min(dots.size(), (index + 1) * per_task); ++dot)
          which.push_back(dot);
        SumDots(prime, plain_rows, which, terms, dots);
      });
    }
    evaluated.clear();
    std::vector<Pair> sums = std::move(dots.empty() ? terms : dots);
    terms.clear();
    if (op_.lane_matrix || !op_.products.empty()) return Combine(prime, sums);
    for (Pair& sum : sums) Own(sum);
    return sums;
  }

  // `restored` gets the second polynomial of each input whose digits have taken its place.
  void Rotate(size_t prime, const Task& task, std::vector<Row>& restored, std::vector<Pair>& terms) const {
    const bool special = prime == ring_.special();
    const auto row_of = [&](size_t input, size_t p) -> const double* {
      if (special) return nullptr;
      return p == 1 && restored[input] ? restored[input].get() : (*op_.inputs[input])[p][prime].get();
    };
    std::vector<std::optional<Digits>> digits(task.inputs.size());
    for (size_t at = 0; at < digits.size(); ++at) {
      const size_t input = task.inputs[at];
      if (!rotated_[input]) continue;
      if (!special && !row_of(input, 1))
        ring_.primes[prime].Forward(coefficients_[input][prime].get(), (restored[input] = ring_.pool.Take()).get());
      digits[at].emplace(ring_, row_of(input, 1), coefficients_[input], prime);
    }
    for (const size_t term : task.terms) {
      const auto [input, key] = op_.terms[term];
      if (key) terms[term].Allocate(ring_.pool);
      for (size_t p = 0; p < 2 && !key; ++p) terms[term].rows[p] = row_of(input, p);
    }
    alignas(64) double buffer[2][kKeyTile];
    double* const product[2] = {buffer[0], buffer[1]};
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      for (const size_t term : task.terms) {
        const auto [input, key] = op_.terms[term];
        if (!key) continue;
        const double* addend[2] = {row_of(input, 0), nullptr};
        for (size_t p = 0; p < 2 && !streams_; ++p) key->PrepareTile(tile, terms[term].owned[p].get());
        digits[input - task.inputs[0]]->Multiply(*key, addend, tile * kKeyTile, kKeyTile, product);
        for (size_t p = 0; p < 2; ++p) key->RotateTile(product[p], tile, terms[term].owned[p].get(), streams_);
      }
    }
    // Streamed stores are not ordered with the others.
    if (streams_) FOR_ACTIVE_ISA(FinishStreaming)();
  }

  void SumDots(size_t prime, const std::vector<const double*>& plain_rows, const std::vector<size_t>& which,
               const std::vector<Pair>& terms, std::vector<Pair>& dots) const {
    const Modulus modulus = ring_.primes[prime].modulus();
    std::vector<std::vector<Product>> products(which.size());
    std::vector<std::vector<const Pair*>> plain_terms(which.size());
    for (size_t at = 0; at < which.size(); ++at) {
      const DotSum& dot = op_.dots[which[at]];
      for (size_t entry = 0; entry < dot.count; ++entry) {
        const Pair& term = terms[dot.terms[entry]];
        if (!term.rows[0]) continue;
        if (dot.plaintexts[entry] < 0) {
          plain_terms[at].push_back(&term);
        } else {
          products[at].push_back({plain_rows[dot.plaintexts[entry]], {term.rows[0], term.rows[1]}});
        }
      }
      if (!products[at].empty() || !plain_terms[at].empty()) dots[which[at]].Allocate(ring_.pool);
    }
    const double* none[2] = {};
    for (size_t first = 0; first < ring_.degree; first += kDotTile) {
      for (size_t at = 0; at < which.size(); ++at) {
        const Pair& sum = dots[which[at]];
        if (!sum.rows[0]) continue;
        double* const out[2] = {sum.owned[0].get() + first, sum.owned[1].get() + first};
        FOR_ACTIVE_ISA(Dot)(modulus, products[at].data(), products[at].size(), none, first, kDotTile, out);
        for (const Pair* term : plain_terms[at]) {
          for (size_t p = 0; p < 2; ++p)
            FOR_ACTIVE_ISA(MultiplyAdd)(modulus, term->rows[p] + first, 1, out[p], kDotTile, out[p]);
        }
      }
    }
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
  std::vector<Task> tasks_;
  std::vector<bool> rotated_;
  bool by_prime_ = false, local_dots_ = false, streams_ = false;
  std::vector<Polynomial> coefficients_;
};

}  // namespace

std::vector<Ciphertext> Linear(const Ring& ring, const LinearOperation& operation) {
  return Evaluation(ring, operation).Run();
}

}  // namespace cryptogcn::ckks

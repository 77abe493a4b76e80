#include "ckks/linear.h"

#include <algorithm>
#include <numeric>
#include <optional>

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
    const bool rotates = std::find(rotated_.begin(), rotated_.end(), true) != rotated_.end();
    for (size_t k = 0; k < 2; ++k) {
      const auto has_row = [&](const Ciphertext* input) { return input->fractions[0][k] != nullptr; };
      const bool raised = std::any_of(op_.inputs.begin(), op_.inputs.end(), has_row);
      if (raised || (rotates && k < cutter_.fraction_rows())) primes.push_back(ring_.special() - k);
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
    for (size_t input = 0; input < op_.inputs.size(); ++input) {
      if (!rotated_[input]) continue;
      const auto spent = std::find(op_.spent.begin(), op_.spent.end(), op_.inputs[input]);
      const bool in_place =
          op_.overwrites && spent != op_.spent.end() && std::count(op_.inputs.begin(), op_.inputs.end(), *spent) == 1;
      for (size_t prime = 0; prime < op_.level; ++prime)
        coefficients_[input].push_back(in_place ? std::move((**spent)[1][prime]) : ring_.pool.Take());
    }
    const std::vector<Digit>& digits = cutter_.digits();
    ParallelFor(op_.inputs.size() * digits.size(), [&](size_t index) {
      const size_t input = index / digits.size();
      if (rotated_[input]) cutter_.Cut(digits[index % digits.size()], (*op_.inputs[input])[1], coefficients_[input]);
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
    const bool special = prime >= op_.level;
    const auto row_of = [&](size_t input, size_t p) -> const double* {
      const Ciphertext& ciphertext = *op_.inputs[input];
      if (!special) return p == 1 && restored[input] ? restored[input].get() : ciphertext[p][prime].get();
      const size_t k = ring_.special() - prime;
      // A pair has both rows or neither.
      if (ciphertext.fractions[0][k] && !ciphertext.fractions[p][k]) return zero_.get();
      return ciphertext.fractions[p][k].get();
    };
    // Only an input's own row is rotated for a spare prime that this operation does not borrow.
    const bool switches = !special || ring_.special() - prime < cutter_.fraction_rows();
    std::vector<std::optional<EvaluatedDigits>> digits(task.inputs.size());
    for (size_t at = 0; at < digits.size() && switches; ++at) {
      const size_t input = task.inputs[at];
      if (!rotated_[input]) continue;
      if (!special && !row_of(input, 1))
        cutter_.Evaluate(cutter_.DigitOf(prime), coefficients_[input], prime,
                         (restored[input] = ring_.pool.Take()).get());
      digits[at].emplace(ring_, cutter_, row_of(input, 1), coefficients_[input], prime);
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
        if (switches) {
          digits[input - task.inputs[0]]->Multiply(*key, addend, tile * kKeyTile, kKeyTile, product);
        } else {
          FOR_ACTIVE_ISA(Dot)(ring_.primes[prime].modulus(), nullptr, 0, addend, tile * kKeyTile, kKeyTile, product);
        }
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
        const double* const* addend = plain_terms[at].empty() ? none : plain_terms[at][0]->rows;
        FOR_ACTIVE_ISA(Dot)(modulus, products[at].data(), products[at].size(), addend, first, kDotTile, out);
        for (size_t entry = 1; entry < plain_terms[at].size(); ++entry) {
          const Pair* term = plain_terms[at][entry];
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
  const DigitCutter cutter_;
  Row zero_;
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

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
    ParallelFor(op_.inputs.size(), [&](size_t input) {
      if (rotated_[input]) coefficients_[input] = Decompose(ring_, (*op_.inputs[input])[1], op_.level);
    });
    std::vector<Ciphertext> outputs(op_.outputs);
    for (size_t prime = 0; prime < op_.level; ++prime) {
      std::vector<Pair> pairs = Modulo(prime);
      for (size_t index = 0; index < 2 * outputs.size(); ++index) {
        outputs[index / 2][index % 2].push_back(std::move(pairs[index / 2].owned[index % 2]));
      }
      for (Ciphertext* input : op_.spent) {
        for (Polynomial& polynomial : *input) polynomial[prime].reset();
      }
    }
    const bool raised = std::find(rotated_.begin(), rotated_.end(), true) != rotated_.end();
    std::vector<Pair> special = raised ? Modulo(ring_.special()) : std::vector<Pair>(outputs.size());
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
    // Tasks shrink towards the end, so that the threads finish together.
    std::vector<size_t> task_of;
    while (task_of.size() < inputs) {
      Task& task = tasks_.emplace_back();
      const size_t size = std::clamp<size_t>((inputs - task_of.size()) / (2 * ThreadCount() - 1), 1, kInputsPerTask);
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
    if (!local_dots_) return;
    for (size_t dot = 0; dot < op_.dots.size(); ++dot)
      tasks_[task_of[input_of(op_.dots[dot].terms[0])]].dots.push_back(dot);
  }

  // The outputs modulo one prime.
  std::vector<Pair> Modulo(size_t prime) {
    prime_ = prime;
    std::vector<Row> evaluated(op_.plaintexts.size());
    plain_rows_.resize(evaluated.size());
    ParallelFor(evaluated.size(), [&](size_t index) {
      const Plaintext& plaintext = op_.plaintexts[index];
      plain_rows_[index] = plaintext.evaluations ? plaintext.evaluations[prime].get() : nullptr;
      if (plain_rows_[index]) return;
      plain_rows_[index] = (evaluated[index] = ring_.pool.Take()).get();
      EvaluatePlaintext(ring_, plaintext, prime, evaluated[index].get());
    });
    std::vector<Pair> terms(op_.terms.size()), dots(op_.dots.size());
    ParallelFor(tasks_.size(), [&](size_t index) {
      const Task& task = tasks_[index];
      Rotate(task, terms);
      if (dots.empty() || !local_dots_) return;
      SumDots(task.dots, terms, dots);
      for (const size_t term : task.terms) terms[term] = {};
    });
    if (!local_dots_) {
      const size_t per_task = std::clamp<size_t>(dots.size() / (2 * ThreadCount()), 1, kDotsPerTask);
      ParallelFor((dots.size() + per_task - 1) / per_task, [&](size_t index) {
        std::vector<size_t> which;
        for (size_t dot = index * per_task; dot < std::min(dots.size(), (index + 1) * per_task); ++dot)
          which.push_back(dot);
        SumDots(which, terms, dots);
      });
    }
    evaluated.clear();
    std::vector<Pair> sums = std::move(dots.empty() ? terms : dots);
    terms.clear();
    if (op_.lane_matrix || !op_.products.empty()) return Combine(sums);
    for (Pair& sum : sums) Own(sum);
    return sums;
  }

  void Rotate(const Task& task, std::vector<Pair>& terms) const {
    const bool special = prime_ == ring_.special();
    std::vector<std::optional<Digits>> digits(task.inputs.size());
    for (size_t at = 0; at < digits.size(); ++at) {
      const size_t input = task.inputs[at];
      if (rotated_[input]) digits[at].emplace(ring_, (*op_.inputs[input])[1], coefficients_[input], prime_);
    }
    for (const size_t term : task.terms) {
      const auto [input, key] = op_.terms[term];
      if (key) terms[term].Allocate(ring_.pool);
      for (size_t p = 0; p < 2 && !key && !special; ++p) terms[term].rows[p] = (*op_.inputs[input])[p][prime_].get();
    }
    alignas(64) double buffer[2][kKeyTile];
    double* const product[2] = {buffer[0], buffer[1]};
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      for (const size_t term : task.terms) {
        const auto [input, key] = op_.terms[term];
        if (!key) continue;
        const double* addend[2] = {special ? nullptr : (*op_.inputs[input])[0][prime_].get(), nullptr};
        for (size_t p = 0; p < 2; ++p) key->PrepareTile(tile, terms[term].owned[p].get());
        digits[input - task.inputs[0]]->Multiply(*key, addend, tile * kKeyTile, kKeyTile, product);
        for (size_t p = 0; p < 2; ++p) key->RotateTile(product[p], tile, terms[term].owned[p].get());
      }
    }
  }

  void SumDots(const std::vector<size_t>& which, const std::vector<Pair>& terms, std::vector<Pair>& dots) const {
    const Modulus modulus = ring_.primes[prime_].modulus();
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
          products[at].push_back({plain_rows_[dot.plaintexts[entry]], {term.rows[0], term.rows[1]}});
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

  std::vector<Pair> Combine(const std::vector<Pair>& sums) const {
    std::vector<Pair> outputs(op_.outputs);
    std::array<std::vector<const double*>, 2> in;
    std::array<std::vector<double*>, 2> out;
    for (Pair& output : outputs) output.Allocate(ring_.pool);
    for (size_t p = 0; p < 2; ++p) {
      for (const Pair& sum : sums) in[p].push_back(sum.rows[p]);
      for (Pair& output : outputs) out[p].push_back(output.owned[p].get());
    }
    if (op_.lane_matrix) {
      op_.lane_matrix->Multiply(ring_, prime_, op_.columns, in, out);
    } else {
      MultiplyScalars(ring_, prime_, op_.products, in, out);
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
  bool local_dots_ = false;
  std::vector<Polynomial> coefficients_;
  size_t prime_ = 0;
  std::vector<const double*> plain_rows_;
};

}  // namespace

std::vector<Ciphertext> Linear(const Ring& ring, const LinearOperation& operation) {
  return Evaluation(ring, operation).Run();
}

}  // namespace cryptogcn::ckks

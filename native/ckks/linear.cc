#include "ckks/linear.h"

#include <algorithm>
#include <numeric>

#include "ckks/sums.h"
#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

class Evaluation {
 public:
  Evaluation(const Ring& ring, const LinearOperation& operation)
      : ring_(ring),
        op_(operation),
        schedule_(ring, operation),
        inputs_{{ring, operation.level, operation.form}, std::vector<Polynomial>(operation.inputs.size()), nullptr} {}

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
    if (op_.by_prime) {
      ParallelFor(primes.size(), compute);
    } else {
      for (size_t at = 0; at < primes.size(); ++at) compute(at);
    }
    inputs_.coefficients.clear();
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
      const bool extended = std::any_of(op_.inputs.begin(), op_.inputs.end(), has_row);
      if (extended || (schedule_.rotates && k < inputs_.cutter.fraction_rows())) primes.push_back(ring_.special() - k);
      if (extended && !inputs_.zero) std::fill_n((inputs_.zero = ring_.pool.Take()).get(), ring_.degree, 0.0);
    }
    return primes;
  }

  void DecomposeInputs() {
    for (size_t input = 0; input < op_.inputs.size(); ++input) {
      if (!schedule_.IsRotated(input)) continue;
      const auto spent = std::find(op_.spent.begin(), op_.spent.end(), op_.inputs[input]);
      const bool in_place =
          op_.overwrites && spent != op_.spent.end() && std::count(op_.inputs.begin(), op_.inputs.end(), *spent) == 1;
      for (size_t prime = 0; prime < op_.level; ++prime)
        inputs_.coefficients[input].push_back(in_place ? std::move((**spent)[1][prime]) : ring_.pool.Take());
    }
    const std::vector<Digit>& digits = inputs_.cutter.digits();
    ParallelFor(op_.inputs.size() * digits.size(), [&](size_t index) {
      const size_t input = index / digits.size();
      if (schedule_.IsRotated(input))
        inputs_.cutter.Cut(digits[index % digits.size()], (*op_.inputs[input])[1], inputs_.coefficients[input]);
    });
  }

  // The outputs modulo one prime.
  std::vector<Pair> Modulo(size_t prime) const {
    Sums sums = SumsModulo(ring_, op_, schedule_, inputs_, prime);
    if (op_.lane_matrix || !op_.products.empty()) return Combine(prime, sums.pairs);
    for (Pair& sum : sums.pairs) Own(sum);
    return std::move(sums.pairs);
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
  const Schedule schedule_;
  CutInputs inputs_;
};

}  // namespace

std::vector<Ciphertext> Linear(const Ring& ring, const LinearOperation& operation) {
  return Evaluation(ring, operation).Run();
}

}  // namespace cryptogcn::ckks

// A matrix whose weights differ from lane to lane: slot s has the weight of lane s mod `lanes`.
//
// Such a plaintext is a polynomial in X^(N/2/lanes). So it has only 2·lanes distinct evaluations modulo a prime, each
// over one block of a row, and within a block it acts as a scalar.
#pragma once

#include "ckks/ring.h"

namespace cryptogcn::ckks {

// Already scaled. Two parts a and b stand for a + X^(N/2)·b.
struct LaneWeights {
  const double* values;
  size_t rows, columns, parts, lanes;
};

class LaneMatrix {
 public:
  // It serves the first `level` primes and `fractions` special ones.
  LaneMatrix(const Ring& ring, const LaneWeights& weights, size_t level, size_t fractions);

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  bool Serves(size_t prime) const { return !evaluations_[prime].empty(); }

  // Modulo one prime, for both polynomials. `columns` has a run of indices into `in` for each run of `out`. A negative
  // index and a null input are zero.
  void Multiply(const Ring& ring, size_t prime, const std::vector<int32_t>& columns,
                const std::array<std::vector<const double*>, 2>& in,
                const std::array<std::vector<double*>, 2>& out) const;

 private:
  size_t rows_, columns_, blocks_, stride_;
  // For each prime that it serves, (block, row, column), with blocks `stride_` apart.
  std::vector<std::vector<double>> evaluations_;
};

}  // namespace cryptogcn::ckks

// Matrices of integer weights, prepared for kernels/matrix.cc, and sums of their products with rows.
#pragma once

#include "ckks/ring.h"

namespace cryptogcn::ckks {

// The most columns in a segment.
constexpr size_t kMaxSegment = 128;

class ScalarMatrix {
 public:
  // The limbs that a residue is cut into, and the pairs of digit columns that are summed in 32 bits: a power of two.
  struct Cut {
    int limbs;
    size_t segment_pairs;

    int LimbBits(const Prime& prime) const { return (64 - __builtin_clzll(prime.value()) + limbs - 1) / limbs; }
  };

  // `weights` is (rows, columns). Throws unless they are integers below 2^52. `cuts` come from he/cost/matrix-work.ts.
  ScalarMatrix(const double* weights, size_t rows, size_t columns, std::vector<Cut> cuts);

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }

  // A column of 16-bit digits. One with wider weights has a digit column for each place, worth 2^(16·place).
  struct Digit {
    uint32_t column, place;
  };

  const std::vector<Digit>& digits() const { return digits_; }
  const uint32_t* packed() const { return packed_.data(); }
  size_t pairs() const { return (digits_.size() + 1) / 2; }
  Cut FirstExactCut(const Prime& prime) const;

 private:
  size_t rows_, columns_;
  std::vector<Cut> cuts_;
  std::vector<Digit> digits_;
  // (block of kMatrixRows rows, pair of digit columns, row).
  std::vector<uint32_t> packed_;
  // For each k, the largest Σ|digit| of one row over an aligned segment of 2^k pairs.
  std::vector<uint64_t> heaviest_;
};

// A matrix times a list of operands, each a signed sum of inputs. The result is added to each of `runs`.
struct ScalarProduct {
  const ScalarMatrix* matrix;
  // Indices of inputs, as (term, column). A negative one stands for zero.
  std::vector<int32_t> added, subtracted;
  std::vector<int32_t> runs;
};

// An operand is exact with this many terms.
constexpr size_t kMaxOperandTerms = 8;

// Modulo one prime, for both polynomials. A null input is zero. `out` is (run, row).
void MultiplyScalars(const Ring& ring, size_t prime, const std::vector<ScalarProduct>& products,
                     const std::array<std::vector<const double*>, 2>& in,
                     const std::array<std::vector<double*>, 2>& out);

}  // namespace cryptogcn::ckks

#include "ckks/lane_matrix.h"

#include <algorithm>

#include "ckks/encoder.h"
#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// Coefficients of every input that all rows of the matrix read from the cache.
constexpr size_t kTile = 64;

// The first stages of the NTT, which for these polynomials are all that change a value. `values` is (coefficient,
// plaintext), and becomes (block, plaintext).
void Evaluate(const Prime& prime, size_t blocks, size_t stride, double* values) {
  const auto multiply_add = FOR_ACTIVE_ISA(MultiplyAdd);
  std::vector<double> before(stride);
  for (size_t half = blocks / 2, node = 1; half > 0; half /= 2) {
    for (size_t start = 0; start < blocks; start += 2 * half, ++node) {
      for (double* x = values + start * stride; x < values + (start + half) * stride; x += stride) {
        double* const y = x + half * stride;
        std::copy_n(y, stride, before.data());
        multiply_add(prime.modulus(), before.data(), -prime.root(node), x, stride, y);
        multiply_add(prime.modulus(), before.data(), prime.root(node), x, stride, x);
      }
    }
  }
}

}  // namespace

LaneMatrix::LaneMatrix(const Ring& ring, const LaneWeights& weights, size_t level, size_t fractions)
    : rows_(weights.rows),
      columns_(weights.columns),
      blocks_(2 * weights.lanes),
      stride_((rows_ * columns_ + 7) / 8 * 8),
      evaluations_(ring.primes.size()) {
  const size_t lanes = weights.lanes;
  Require(lanes >= 2 && (lanes & (lanes - 1)) == 0 && blocks_ * kTile <= ring.degree,
          "expected lanes that are a power of two from 2 to N/128");
  const Encoder encoder(blocks_);
  std::vector<double> coefficients(blocks_ * stride_), one(blocks_), second(blocks_);
  for (size_t entry = 0; entry < rows_ * columns_; ++entry) {
    const double* const weight = weights.values + entry * weights.parts * lanes;
    encoder.Encode(weight, 1, one.data());
    if (weights.parts == 2) {
      encoder.Encode(weight + lanes, 1, second.data());
      encoder.AddTurned(second.data(), one.data());
    }
    for (size_t at = 0; at < blocks_; ++at) coefficients[at * stride_ + entry] = one[at];
  }
  ParallelFor(ring.primes.size(), [&](size_t index) {
    if (index >= level && ring.special() - index >= fractions) return;
    const Prime& prime = ring.primes[index];
    std::vector<double>& values = evaluations_[index];
    values.resize(coefficients.size());
    FOR_ACTIVE_ISA(ReduceLarge)(prime.modulus(), coefficients.data(), values.size(), values.data());
    Evaluate(prime, blocks_, stride_, values.data());
  });
}

void LaneMatrix::Multiply(const Ring& ring, size_t prime, const std::vector<int32_t>& columns,
                          const std::array<std::vector<const double*>, 2>& in,
                          const std::array<std::vector<double*>, 2>& out) const {
  const Modulus modulus = ring.primes[prime].modulus();
  Require(Serves(prime), "expected a matrix that serves the level");
  const std::vector<double>& evaluations = evaluations_[prime];
  const size_t block_size = ring.degree / blocks_, span = std::min<size_t>(block_size, 512), spans = ring.degree / span;
  ParallelFor(columns.size() / columns_ * spans, [&](size_t task) {
    const size_t run = task / spans, start = task % spans * span;
    // A dot for each row. Its entries that are zero in every lane are left out.
    std::vector<std::vector<Product>> dots(rows_);
    for (size_t row = 0; row < rows_; ++row) {
      const double* weight = &evaluations[start / block_size * stride_ + row * columns_];
      dots[row].reserve(columns_);
      for (size_t column = 0; column < columns_; ++column, ++weight) {
        const int32_t source = columns[run * columns_ + column];
        if (source >= 0 && in[0][source] && *weight != 0) dots[row].push_back({weight, {in[0][source], in[1][source]}});
      }
    }
    for (size_t first = start; first < start + span; first += kTile) {
      for (size_t row = 0; row < rows_; ++row) {
        double* const to[2] = {out[0][run * rows_ + row] + first, out[1][run * rows_ + row] + first};
        FOR_ACTIVE_ISA(DotScalars)(modulus, dots[row].data(), dots[row].size(), first, kTile, to);
      }
    }
  });
}

}  // namespace cryptogcn::ckks

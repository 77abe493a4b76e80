#include "ckks/scalar_matrix.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

constexpr size_t kMaxColumns = size_t{1} << 19;

// Consecutive tiles let a task fetch its next operands while it multiplies.
constexpr size_t kTilesPerTask = 8;

// The digit of `weight` at `place`, in [−2^15, 2^15).
int16_t DigitOf(int64_t weight, uint32_t place) {
  for (; place > 0; --place) weight = (weight + 0x8000) >> 16;
  return static_cast<int16_t>(weight);
}

uint32_t PlacesOf(int64_t weight) {
  uint32_t places = 1;
  while ((weight = (weight + 0x8000) >> 16) != 0) ++places;
  return places;
}

// This thread's working memory, aligned to a cache line.
void* Scratch(size_t bytes) {
  struct alignas(64) Line {
    char bytes[64];
  };
  thread_local std::vector<Line> memory;
  if (memory.size() * sizeof(Line) < bytes) memory.resize(bytes / sizeof(Line) + 1);
  return memory.data();
}

// One product on one polynomial, with the arrays that the kernel's description points into.
struct BoundProduct {
  BoundProduct(const ScalarProduct& product, const Prime& prime, const std::vector<const double*>& in) {
    const ScalarMatrix& matrix = *product.matrix;
    const ScalarMatrix::Cut cut = matrix.FirstExactCut(prime);
    const size_t segment_pairs = cut.segment_pairs;
    const auto gather = [&](const std::vector<int32_t>& terms, size_t column) {
      const size_t before = rows.size();
      for (size_t at = column; at < terms.size(); at += matrix.columns()) {
        if (terms[at] >= 0 && in[terms[at]]) rows.push_back(in[terms[at]]);
      }
      return static_cast<uint8_t>(rows.size() - before);
    };
    for (size_t start = 0; start < matrix.pairs(); start += segment_pairs) {
      const size_t pairs = std::min(segment_pairs, matrix.pairs() - start), before = rows.size();
      for (size_t at = 2 * start; at < 2 * (start + pairs); ++at) {
        MatrixColumn& column = columns.emplace_back(MatrixColumn{static_cast<uint32_t>(rows.size()), 0, 0, 0});
        if (at == matrix.digits().size()) continue;
        column.added = gather(product.added, matrix.digits()[at].column);
        column.subtracted = gather(product.subtracted, matrix.digits()[at].column);
        column.place = matrix.digits()[at].place;
      }
      if (rows.size() == before) {
        columns.resize(columns.size() - 2 * pairs);
      } else {
        segments.push_back({static_cast<uint32_t>(start), static_cast<uint32_t>(pairs)});
      }
    }
    kernel.weights = matrix.packed();
    kernel.matrix_rows = matrix.rows();
    kernel.pairs = matrix.pairs();
    kernel.limbs = cut.limbs;
    kernel.limb_bits = cut.LimbBits(prime);
    kernel.rows = rows.data();
    kernel.row_count = rows.size();
    kernel.columns = columns.data();
    kernel.used_pairs = columns.size() / 2;
    kernel.segments = segments.data();
    kernel.segment_count = segments.size();
  }

  std::vector<const double*> rows;
  std::vector<MatrixColumn> columns;
  std::vector<MatrixSegment> segments;
  std::vector<MatrixTarget> targets;
  MatrixProduct kernel{};
};

// The products that are not zero. The first to reach a run writes it, and a run that none reaches is cleared.
std::deque<BoundProduct> Bind(const Ring& ring, size_t prime, const std::vector<ScalarProduct>& products,
                              const std::vector<const double*>& in, const std::vector<double*>& out) {
  std::deque<BoundProduct> bound;
  std::vector<bool> reached(out.size());
  for (const ScalarProduct& product : products) {
    BoundProduct& one = bound.emplace_back(product, ring.primes[prime], in);
    if (one.segments.empty()) {
      bound.pop_back();
      continue;
    }
    for (const size_t run : product.runs) {
      const size_t first = run * product.matrix->rows();
      one.targets.push_back({&out[first], reached[first]});
      std::fill_n(reached.begin() + first, product.matrix->rows(), true);
    }
    one.kernel.targets = one.targets.data();
    one.kernel.target_count = one.targets.size();
  }
  for (size_t row = 0; row < out.size(); ++row) {
    if (!reached[row]) std::fill_n(out[row], ring.degree, 0.0);
  }
  return bound;
}

}  // namespace

ScalarMatrix::ScalarMatrix(const double* weights, size_t rows, size_t columns, std::vector<Cut> cuts)
    : rows_(rows), columns_(columns), cuts_(std::move(cuts)), heaviest_(__builtin_ctzll(kMaxSegment)) {
  Require(columns <= kMaxColumns, "expected at most 2^19 columns");
  std::vector<uint32_t> places(columns);
  for (size_t at = 0; at < rows * columns; ++at) {
    Require(std::abs(weights[at]) < 0x1p52 && weights[at] == std::floor(weights[at]),
            "expected integer weights below 2^52");
    places[at % columns] = std::max(places[at % columns], PlacesOf(weights[at]));
  }
  for (uint32_t place = 0, most = *std::max_element(places.begin(), places.end()); place < most; ++place) {
    for (uint32_t column = 0; column < columns; ++column) {
      if (place < places[column]) digits_.push_back({column, place});
    }
  }
  packed_.resize((rows + kMatrixRows - 1) / kMatrixRows * pairs() * kMatrixRows);
  for (size_t row = 0; row < rows; ++row) {
    std::vector<uint64_t> sizes(pairs());
    for (size_t at = 0; at < digits_.size(); ++at) {
      const int16_t digit = DigitOf(weights[row * columns + digits_[at].column], digits_[at].place);
      packed_[(row / kMatrixRows * pairs() + at / 2) * kMatrixRows + row % kMatrixRows] |=
          uint32_t{static_cast<uint16_t>(digit)} << (16 * (at % 2));
      sizes[at / 2] += std::abs(digit);
    }
    for (uint64_t& heaviest : heaviest_) {
      heaviest = std::max(heaviest, *std::max_element(sizes.begin(), sizes.end()));
      sizes.resize((sizes.size() + 1) / 2 * 2);
      for (size_t at = 0; 2 * at < sizes.size(); ++at) sizes[at] = sizes[2 * at] + sizes[2 * at + 1];
      sizes.resize(sizes.size() / 2);
    }
  }
}

ScalarMatrix::Cut ScalarMatrix::FirstExactCut(const Prime& prime) const {
  const auto exact = std::find_if(cuts_.begin(), cuts_.end(), [&](const Cut& cut) {
    const int bits = cut.LimbBits(prime);
    return bits <= 16 && heaviest_[__builtin_ctzll(cut.segment_pairs)] >> (32 - bits) == 0;
  });
  Require(exact != cuts_.end(), "expected a cut that is exact");
  return *exact;
}

void MultiplyScalars(const Ring& ring, size_t prime, const std::vector<ScalarProduct>& products,
                     const std::array<std::vector<const double*>, 2>& in,
                     const std::array<std::vector<double*>, 2>& out) {
  const std::deque<BoundProduct> bound[2] = {Bind(ring, prime, products, in[0], out[0]),
                                             Bind(ring, prime, products, in[1], out[1])};
  const Modulus modulus = ring.primes[prime].modulus();
  const auto multiply = FOR_ACTIVE_ISA(MultiplyMatrix);
  constexpr size_t kSpan = kTilesPerTask * kMatrixTile;
  ParallelFor(2 * ring.degree / kSpan, [&](size_t task) {
    const std::deque<BoundProduct>& list = bound[task % 2];
    const size_t start = task / 2 * kSpan, steps = kTilesPerTask * list.size();
    const auto first_of = [&](size_t step) { return start + step / list.size() * kMatrixTile; };
    for (size_t step = 0; step < steps; ++step) {
      const MatrixProduct& product = list[step % list.size()].kernel;
      const std::vector<const double*>& next = list[(step + 1) % list.size()].rows;
      const Upcoming upcoming{next.data(), step + 1 < steps ? next.size() : 0, first_of(step + 1)};
      void* scratch = Scratch(product.limbs * product.used_pairs * kMatrixTile * sizeof(uint32_t));
      multiply(modulus, product, first_of(step), upcoming, scratch);
    }
  });
}

}  // namespace cryptogcn::ckks

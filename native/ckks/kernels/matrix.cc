// A matrix of 16-bit weights times rows of residues, as one integer matrix product with a reduction at the end. A core
// multiplies four times as many 16-bit integers as doubles, and a residue has only twice as many limbs that way.
//
// Bounds. Each residue is cut into signed limbs of b ≤ 16 bits, which are multiplied as if they were more coefficients.
// A sum in 32 bits is exact while Σ|weight|·2^(b−1) < 2^31. The caller cuts the columns into segments for which that
// holds, and after each segment the sums move on into 64 bits.
#include "ckks/kernels/pairs.h"

namespace cryptogcn::ckks::ISA {
namespace {

// Vectors across the register block, which with kMatrixRows fills the registers.
constexpr size_t kVectors = kLanes == 8 ? 4 : 2;

// A vector of pairs covers two vectors of residues: the first in its even words, the second in its odd ones.
constexpr size_t kGroup = 2 * kLanes;
constexpr size_t kStrip = kVectors * kGroup;
constexpr size_t kStrips = kMatrixTile / kStrip;
constexpr size_t kCacheLine = 8;
constexpr size_t kPairsAhead = 4;

// Doubles from here to 2^53 hold an integer in their low bits.
constexpr double kIntegerBits = 0x1p52;

// Makes a 32-bit sum unsigned.
constexpr uint32_t kSumOffset = uint32_t{1} << 31;

KERNEL_INLINE double Power(int exponent) { return static_cast<double>(uint64_t{1} << exponent); }

template <int kLocality>
KERNEL_INLINE void Prefetch(const double* from, size_t length) {
  for (size_t at = 0; at < length; at += kCacheLine) __builtin_prefetch(from + at, 0, kLocality);
}

// Turns a column's residues into bits that read as unsigned limbs, each 2^(b−1) more than the signed limb it stands
// for.
class Cutter {
 public:
  KERNEL_INLINE Cutter(Modulus modulus, const MatrixProduct& product) : field_(modulus), product_(product) {
    double lower = 0;
    for (int limb = 0; limb + 1 < product.limbs; ++limb) lower += Power((limb + 1) * product.limb_bits - 1);
    lower_halves_ = Splat(lower);
    top_half_ = Splat(kIntegerBits + Power(product.limbs * product.limb_bits - 1));
  }

  KERNEL_INLINE void Read(const MatrixColumn& column, size_t first, Longs* bits) const {
    constexpr size_t kCount = kStrip / kLanes;
    Vec values[kCount] = {};
    const double* const* row = product_.rows + column.first;
    for (size_t term = 0; term < column.added; ++term, ++row) {
      for (size_t v = 0; v < kCount; ++v) values[v] += Load(*row + first + v * kLanes);
    }
    for (size_t term = 0; term < column.subtracted; ++term, ++row) {
      for (size_t v = 0; v < kCount; ++v) values[v] -= Load(*row + first + v * kLanes);
    }
    for (size_t place = 0; place < column.place; ++place) {
      for (Vec& value : values) value = field_.Reduce(field_.Reduce(value) * Splat(0x1p16));
    }
    for (size_t v = 0; v < kCount; ++v) bits[v] = BitsOf<Longs>(field_.Reduce(values[v] + lower_halves_) + top_half_);
  }

 private:
  const Field field_;
  const MatrixProduct& product_;
  Vec lower_halves_, top_half_;
};

// Fills the panel, which is (strip, limb, pair of columns, kVectors).
void PackColumns(Modulus modulus, const MatrixProduct& product, size_t first, Words* panel) {
  const Cutter cutter(modulus, product);
  const int limbs = product.limbs, limb_bits = product.limb_bits;
  const size_t pairs = product.used_pairs;
  const uint64_t mask = (uint64_t{1} << limb_bits) - 1;
  const Words words_mask = Words{} + static_cast<uint32_t>(mask * 0x10001);
  const Shorts half = BitsOf<Shorts>(Words{} + (uint32_t{0x10001} << (limb_bits - 1)));
  size_t fetched = 0;
  for (size_t pair = 0; pair < pairs; ++pair) {
    const size_t ahead =
        pair + kPairsAhead < pairs ? product.columns[2 * (pair + kPairsAhead)].first : product.row_count;
    for (; fetched < ahead; ++fetched) Prefetch<3>(product.rows[fetched] + first, kMatrixTile);
    for (size_t strip = 0; strip < kStrips; ++strip) {
      Longs left[2 * kVectors], right[2 * kVectors];
      cutter.Read(product.columns[2 * pair], first + strip * kStrip, left);
      cutter.Read(product.columns[2 * pair + 1], first + strip * kStrip, right);
      for (size_t v = 0; v < kVectors; ++v) {
        Words* to = panel + (strip * limbs * pairs + pair) * kVectors + v;
        // The low words of two vectors hold two limbs.
        for (int limb = 0; limb < limbs; limb += 2) {
          const auto merge = [&](const Longs* bits) {
            const int shift = limb * limb_bits;
            return BitsOf<Words>((bits[2 * v] >> shift & 0xffffffff) | bits[2 * v + 1] >> shift << 32);
          };
          const auto store = [&](int which, Words a, Words b) {
            const Words joined = ((a & 0xffff) | b << 16) & words_mask;
            to[which * pairs * kVectors] = BitsOf<Words>(BitsOf<Shorts>(joined) - half);
          };
          const Words a = merge(left), b = merge(right);
          store(limb, a, b);
          if (limb + 1 < limbs) store(limb + 1, a >> limb_bits, b >> limb_bits);
        }
      }
    }
  }
}

// The 64-bit sums of one vector: of its words two by two, and of its odd words.
struct Totals {
  Longs both, odd;
};

// Fetches the upcoming tile a line at a time, beside the products. Many fetches at once would wait for each other.
struct Fetcher {
  static constexpr size_t kLines = kMatrixTile / kCacheLine;

  KERNEL_INLINE void Next() {
    if (line >= kLines * upcoming.count) return;
    __builtin_prefetch(upcoming.rows[line / kLines] + upcoming.first + line % kLines * kCacheLine, 0, 2);
    ++line;
  }

  Upcoming upcoming;
  size_t line;
};

// totals (kRows, kVectors) = weights (pairs, kMatrixRows)ᵀ · strip (pairs, kVectors), segment by segment.
template <size_t kRows, bool kFused>
__attribute__((noinline)) void MultiplyBlock(const MatrixProduct& product, const uint32_t* weights, const Words* strip,
                                             Totals* totals, Fetcher& shared) {
  Fetcher fetcher = shared;
  for (size_t index = 0; index < product.segment_count; ++index) {
    const MatrixSegment segment = product.segments[index];
    PairSums sums[kRows][kVectors];
#pragma GCC unroll 24
    for (size_t at = 0; at < kRows * kVectors; ++at) sums[at / kVectors][at % kVectors] = PairSums(kSumOffset);
    const uint32_t* weight = weights + segment.first_pair * kMatrixRows;
    const Words* const end = strip + segment.pairs * kVectors;
    do {
      Words values[kVectors];
      for (size_t v = 0; v < kVectors; ++v) values[v] = strip[v];
#pragma GCC unroll 6
      for (size_t row = 0; row < kRows; ++row) {
        const Words pair = Broadcast(weight + row);
#pragma GCC unroll 4
        for (size_t v = 0; v < kVectors; ++v) sums[row][v].template Add<kFused>(pair, values[v]);
      }
      fetcher.Next();
      weight += kMatrixRows;
      strip += kVectors;
    } while (strip < end);
    const auto words = [&](size_t at) { return BitsOf<Longs>(sums[at / kVectors][at % kVectors].Total()); };
    if (index == 0) {
#pragma GCC unroll 24
      for (size_t at = 0; at < kRows * kVectors; ++at) totals[at] = {words(at), words(at) >> 32};
    } else {
#pragma GCC unroll 24
      for (size_t at = 0; at < kRows * kVectors; ++at) {
        totals[at].both += words(at);
        totals[at].odd += words(at) >> 32;
      }
    }
    // Keeps the compiler from copying the totals to the stack and back.
    asm("" ::: "memory");
  }
  shared.line = fetcher.line;
}

using BlockKernel = void (*)(const MatrixProduct&, const uint32_t*, const Words*, Totals*, Fetcher&);

template <bool kFused>
BlockKernel KernelFor(size_t rows) {
  return rows > 4 ? MultiplyBlock<6, kFused> : rows > 2 ? MultiplyBlock<4, kFused> : MultiplyBlock<2, kFused>;
}

// Joins the limbs of totals (limb, kMatrixRows, kVectors) into residues, and adds those to every target. A total is
// under 2^51 and the base is a power of two under q/2, so each product is exact and can be reduced.
void JoinLimbs(Modulus modulus, const MatrixProduct& product, const Totals* totals, size_t first_row, size_t rows,
               size_t first) {
  const Field field(modulus);
  const Vec base = Splat(Power(product.limb_bits));
  const Longs integer_bits = BitsOf<Longs>(Splat(kIntegerBits));
  const Vec excess = Splat(kIntegerBits + static_cast<double>(product.segment_count) * kSumOffset);
  for (size_t row = 0; row < rows; ++row) {
    Vec values[2 * kVectors];
    for (int limb = product.limbs - 1; limb >= 0; --limb) {
      for (size_t v = 0; v < 2 * kVectors; ++v) {
        const auto [both, odd] = totals[(limb * kMatrixRows + row) * kVectors + v / 2];
        const Vec sum = BitsOf<Vec>((v % 2 ? odd : both - (odd << 32)) | integer_bits) - excess;
        values[v] = limb == product.limbs - 1 ? sum : field.Reduce(values[v] * base) + sum;
      }
    }
    for (size_t index = 0; index < product.target_count; ++index) {
      const MatrixTarget target = product.targets[index];
      double* out = target.rows[first_row + row] + first;
      for (size_t v = 0; v < 2 * kVectors; ++v, out += kLanes) {
        Store(out, field.Reduce(target.adds ? values[v] + Load(out) : values[v]));
      }
    }
  }
}

}  // namespace

void MultiplyMatrix(Modulus modulus, const MatrixProduct& product, size_t first, const Upcoming& upcoming,
                    void* scratch) {
  Words* const panel = static_cast<Words*>(scratch);
  PackColumns(modulus, product, first, panel);
  const size_t blocks = (product.matrix_rows + kMatrixRows - 1) / kMatrixRows;
  Fetcher fetcher{upcoming, 0};
  for (size_t strip = 0; strip < kStrips; ++strip) {
    for (size_t block = 0; block < blocks; ++block) {
      const size_t first_row = block * kMatrixRows, left = product.matrix_rows - first_row;
      const size_t rows = left < kMatrixRows ? left : kMatrixRows, at = first + strip * kStrip;
      const BlockKernel multiply = HasFusedPairs() ? KernelFor<kLanes == 8>(rows) : KernelFor<false>(rows);
      for (size_t target = 0; target < product.target_count; ++target) {
        for (size_t row = 0; row < rows; ++row) Prefetch<3>(product.targets[target].rows[first_row + row] + at, kStrip);
      }
      Totals totals[kMaxLimbs * kMatrixRows * kVectors];
      for (int limb = 0; limb < product.limbs; ++limb) {
        multiply(product, product.weights + block * product.pairs * kMatrixRows,
                 panel + (strip * product.limbs + limb) * product.used_pairs * kVectors,
                 totals + limb * kMatrixRows * kVectors, fetcher);
      }
      JoinLimbs(modulus, product, totals, first_row, rows, at);
    }
  }
}

}  // namespace cryptogcn::ckks::ISA

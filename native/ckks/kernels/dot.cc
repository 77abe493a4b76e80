// Sums of products of rows: the inner product with a key, and the sum of ciphertexts times plaintexts.
//
// Bounds. A sum is kept as a high part, offset by 1.5·2^102 so that it is a multiple of 2^50, and a low part that
// collects the rounding errors. Seven products of reduced residues are under 2^101, which keeps the offset's exponent,
// and their errors are under 2^52. So there is one reduction for seven terms.
#include "ckks/kernels/simd.h"

namespace cryptogcn::ckks::ISA {
namespace {

constexpr size_t kTermsPerReduction = 7;
constexpr double kOffset = 0x1.8p102;

// Vectors side by side, to hide the latency of the chain through the high part.
constexpr size_t kWidth = 2;

template <bool kScalars>
KERNEL_INLINE void Sum(Modulus modulus, const Product* products, size_t count, const double* const* addend,
                       size_t first, size_t length, double* const* out, ptrdiff_t ahead) {
  const Field field(modulus);
  const Vec offset = Splat(kOffset);
  for (size_t start = 0; start == 0 || start < count; start += kTermsPerReduction) {
    const size_t end = start + kTermsPerReduction < count ? start + kTermsPerReduction : count;
    const double* before[2];
    for (size_t p = 0; p < 2; ++p) before[p] = start > 0 ? out[p] : addend[p] ? addend[p] + first : nullptr;
    for (size_t at = 0; at < length; at += kWidth * kLanes) {
      Vec high[2][kWidth], low[2][kWidth];
      for (size_t p = 0; p < 2; ++p) {
        for (size_t v = 0; v < kWidth; ++v) {
          high[p][v] = offset;
          if (!kScalars && start == 0 && before[p]) __builtin_prefetch(before[p] + at + v * kLanes + ahead, 0, 2);
          low[p][v] = before[p] ? Load(before[p] + at + v * kLanes) : Vec{};
        }
      }
      for (size_t term = start; term < end; ++term) {
        for (size_t v = 0; v < kWidth; ++v) {
          const size_t index = first + at + v * kLanes;
          const bool fetches = !kScalars && (kLanes == 8 || v == 0);
          const Vec factor = kScalars ? Splat(*products[term].factor) : Load(products[term].factor + index);
          if (fetches) __builtin_prefetch(products[term].factor + index + ahead, 0, 2);
          for (size_t p = 0; p < 2; ++p) {
            const Vec value = Load(products[term].pair[p] + index);
            if (fetches) __builtin_prefetch(products[term].pair[p] + index + ahead, 0, 2);
            const Vec sum = Fma(factor, value, high[p][v]);
            low[p][v] += Fma(factor, value, high[p][v] - sum);
            high[p][v] = sum;
          }
        }
      }
      for (size_t p = 0; p < 2; ++p) {
        for (size_t v = 0; v < kWidth; ++v) {
          Store(out[p] + at + v * kLanes, field.Reduce(field.Reduce(high[p][v] - offset) + low[p][v]));
        }
      }
    }
  }
}

}  // namespace

void Dot(Modulus modulus, const Product* products, size_t count, const double* const* addend, size_t first,
         size_t length, double* const* out, ptrdiff_t ahead) {
  Sum<false>(modulus, products, count, addend, first, length, out, ahead);
}

void DotScalars(Modulus modulus, const Product* products, size_t count, size_t first, size_t length,
                double* const* out) {
  const double* const none[2] = {};
  Sum<true>(modulus, products, count, none, first, length, out, 0);
}

}  // namespace cryptogcn::ckks::ISA

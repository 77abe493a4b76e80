// Exact modular arithmetic on vectors of doubles. A fused multiply-add rounds once, so it can return the rounding
// error of a product; that makes products of 50-bit residues exact without integer multipliers.
#pragma once

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "ckks/kernels/kernels.h"

#define KERNEL_INLINE inline __attribute__((always_inline))

namespace cryptogcn::ckks::ISA {

#if defined(__AVX512F__)
constexpr size_t kLanes = 8;
#elif defined(__AVX2__)
constexpr size_t kLanes = 4;
#else
constexpr size_t kLanes = 2;
#endif

using Vec = double __attribute__((vector_size(kLanes * sizeof(double))));

KERNEL_INLINE Vec Load(const double* from) {
  Vec value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

KERNEL_INLINE void Store(double* to, Vec value) { __builtin_memcpy(to, &value, sizeof value); }

KERNEL_INLINE Vec Splat(double value) { return value - Vec{}; }

// a·b + c, rounded once.
KERNEL_INLINE Vec Fma(Vec a, Vec b, Vec c) {
#if defined(__AVX512F__)
  return _mm512_fmadd_pd(a, b, c);
#elif defined(__AVX2__)
  return _mm256_fmadd_pd(a, b, c);
#else
  return Vec{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
#endif
}

// The integer nearest to a·b, for |a·b| < 2^51: doubles from 2^52 to 2^53 are one apart.
KERNEL_INLINE Vec RoundProduct(Vec a, Vec b) {
  const Vec shift = Splat(0x1.8p52);
  return Fma(a, b, shift) - shift;
}

class Field {
 public:
  KERNEL_INLINE explicit Field(Modulus modulus) : negated_(Splat(-modulus.value)), inverse_(Splat(modulus.inverse)) {}

  // For |x| < 2^51·q. The result is at most q/2 + |x|·2^-53.
  KERNEL_INLINE Vec Reduce(Vec x) const { return Fma(RoundProduct(x, inverse_), negated_, x); }

  // For |a| < 2^52 and a reduced b. The result is at most q/2 + |a|·q·2^-53.
  KERNEL_INLINE Vec Multiply(Vec a, Vec b) const {
    const Vec high = a * b;
    return Reduce(high) + Fma(a, b, -high);
  }

  // From a reduced value to the one in [−(q−1)/2, (q−1)/2].
  KERNEL_INLINE Vec Centre(Vec x) const {
    const Vec lower = x + x > -negated_ ? x + negated_ : x;
    return lower + lower < negated_ ? lower - negated_ : lower;
  }

 private:
  Vec negated_, inverse_;
};

}  // namespace cryptogcn::ckks::ISA

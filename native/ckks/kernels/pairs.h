// Products of 16-bit integers, two at a time. A vector of pairs holds 2·kLanes words, each with two such integers.
#pragma once

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "ckks/kernels/simd.h"

namespace cryptogcn::ckks::ISA {

using Longs = uint64_t __attribute__((vector_size(sizeof(Vec))));
using Words = uint32_t __attribute__((vector_size(sizeof(Vec))));
using Shorts = uint16_t __attribute__((vector_size(sizeof(Vec))));

template <typename To, typename From>
KERNEL_INLINE To BitsOf(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  __builtin_memcpy(&to, &from, sizeof to);
  return to;
}

KERNEL_INLINE Words Broadcast(const uint32_t* from) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  // On AMD's cores the broadcast of an integer takes a vector unit, and that of a float does not.
  Words words;
  asm("vbroadcastss %1, %0" : "=x"(words) : "m"(*from));
  return words;
#else
  return Words{} + *from;
#endif
}

// Whether one instruction multiplies pairs and adds them to a sum: VNNI, which the first AVX-512 processors lack.
KERNEL_INLINE bool HasFusedPairs() {
#if defined(__AVX512F__)
  return __builtin_cpu_supports("avx512vnni");
#else
  return false;
#endif
}

// For each word, a sum of products modulo 2^32.
class PairSums {
 public:
  PairSums() = default;
  KERNEL_INLINE explicit PairSums(uint32_t start) {
#if defined(__aarch64__)
    low_ = high_ = BitsOf<int32x4_t>(Words{start, 0, start, 0});
#else
    sums_ = Words{} + start;
#endif
  }

  // Adds a.first·b.first + a.second·b.second.
  template <bool kFused>
  KERNEL_INLINE void Add(Words a, Words b) {
#if defined(__AVX512F__)
    if constexpr (kFused) {
      asm("vpdpwssd %2, %1, %0" : "+v"(sums_) : "v"(a), "v"(b));
    } else {
      sums_ += BitsOf<Words>(_mm512_madd_epi16(BitsOf<__m512i>(a), BitsOf<__m512i>(b)));
    }
#elif defined(__AVX2__)
    sums_ += BitsOf<Words>(_mm256_madd_epi16(BitsOf<__m256i>(a), BitsOf<__m256i>(b)));
#elif defined(__SSE2__)
    sums_ += BitsOf<Words>(_mm_madd_epi16(BitsOf<__m128i>(a), BitsOf<__m128i>(b)));
#elif defined(__aarch64__)
    const auto left = BitsOf<int16x8_t>(a), right = BitsOf<int16x8_t>(b);
    low_ = vmlal_s16(low_, vget_low_s16(left), vget_low_s16(right));
    high_ = vmlal_high_s16(high_, left, right);
#else
    const auto left = BitsOf<Shorts>(a), right = BitsOf<Shorts>(b);
    for (size_t at = 0; at < 4 * kLanes; ++at) sums_[at / 2] += int16_t(left[at]) * int16_t(right[at]);
#endif
  }

  KERNEL_INLINE Words Total() const {
#if defined(__aarch64__)
    return BitsOf<Words>(vpaddq_s32(low_, high_));
#else
    return sums_;
#endif
  }

 private:
#if defined(__aarch64__)
  // NEON keeps the two products of a pair apart.
  int32x4_t low_, high_;
#else
  Words sums_;
#endif
};

}  // namespace cryptogcn::ckks::ISA

// A rotation's permutation of evaluations. In bit-reversed order it maps every aligned block to an aligned block, so a
// vector comes from one load and one shuffle.
#include "ckks/kernels/simd.h"

namespace cryptogcn::ckks::ISA {

void Permute(const double* in, const uint32_t* sources, size_t length, double* out, [[maybe_unused]] bool stream) {
  const size_t mask = length - 1;
#if defined(__AVX512F__)
  for (size_t at = 0; at < length; at += kLanes) {
    const __m512i lanes = _mm512_cvtepu32_epi64(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(sources + at)));
    const Vec values = _mm512_permutexvar_pd(lanes, Load(in + (sources[at] & mask & ~(kLanes - 1))));
    stream ? _mm512_stream_pd(out + at, values) : Store(out + at, values);
  }
#elif defined(__AVX2__)
  for (size_t at = 0; at < length; at += kLanes) {
    // Double i is the floats 2i and 2i + 1, of which only the low three bits count.
    const __m256i lanes = _mm256_cvtepu32_epi64(_mm_loadu_si128(reinterpret_cast<const __m128i*>(sources + at)));
    const __m256i halves = lanes << 1 | lanes << 33 | int64_t{1} << 32;
    const __m256 values = _mm256_castpd_ps(Load(in + (sources[at] & mask & ~(kLanes - 1))));
    const Vec permuted = _mm256_castps_pd(_mm256_permutevar8x32_ps(values, halves));
    stream ? _mm256_stream_pd(out + at, permuted) : Store(out + at, permuted);
  }
#else
  for (size_t at = 0; at < length; ++at) out[at] = in[sources[at] & mask];
#endif
}

void FinishStreaming() {
#if defined(__AVX2__)
  _mm_sfence();
#endif
}

}  // namespace cryptogcn::ckks::ISA

// BLAKE2b (RFC 7693), and the stream of words that SEAL draws from a seed with its extension BLAKE2Xb.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cryptogcn::wire {

constexpr size_t kSeedWords = 8;

// The stream is a series of buffers of 512 words. A page is 8 of them, and divides a row of every ring.
constexpr size_t kBufferWords = 512;
constexpr size_t kPageWords = 8 * kBufferWords;

constexpr size_t kHashWords = 4;

#define DECLARE_WIRE_KERNELS                                           \
  /* The kPageWords words of a seed's stream from page·kPageWords. */ \
  void DrawPage(const uint64_t* seed, uint64_t page, uint64_t* out);   \
  /* BLAKE2b of `count` > 0 words, as kHashWords words. */             \
  void HashWords(const uint64_t* words, size_t count, uint64_t* out);

namespace portable {
DECLARE_WIRE_KERNELS
}
namespace avx2 {
DECLARE_WIRE_KERNELS
}
namespace avx512 {
DECLARE_WIRE_KERNELS
}

}  // namespace cryptogcn::wire

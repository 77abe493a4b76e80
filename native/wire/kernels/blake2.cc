// Buffer n of a seed's stream is BLAKE2Xb of the 8 bytes of n, keyed with the seed, and 4096 bytes long: a root hash,
// and then for each 64 bytes a hash of that root with its own node offset. Each lane of a vector makes one buffer.
#include "wire/kernels/kernels.h"

namespace cryptogcn::wire::ISA {
namespace {

#if defined(__AVX512F__)
constexpr size_t kLanes = 8;
#elif defined(__AVX2__)
constexpr size_t kLanes = 4;
#else
constexpr size_t kLanes = 1;  // SSE2 and NEON cannot rotate, and are slower than scalar code.
#endif

using Words = uint64_t __attribute__((vector_size(kLanes * sizeof(uint64_t))));

constexpr size_t kStateWords = 8, kBlockWords = 16, kRounds = 12;

constexpr uint64_t kInitial[kStateWords] = {0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b,
                                            0xa54ff53a5f1d36f1, 0x510e527fade682d1, 0x9b05688c2b3e6c1f,
                                            0x1f83d9abfb41bd6b, 0x5be0cd19137e2179};

constexpr uint8_t kSchedule[10][kBlockWords] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, {14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
    {11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4}, {7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
    {9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13}, {2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
    {12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11}, {13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
    {6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5}, {10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0}};

// The fields of BLAKE2X's parameter block. Lengths are in bytes.
struct Settings {
  uint64_t digest_length, key_length, fanout_and_depth, leaf_length, node_offset, output_length, inner_length;
};

void Start(const Settings& settings, Words* state) {
  for (size_t at = 0; at < kStateWords; ++at) state[at] = Words{} + kInitial[at];
  state[0] ^= settings.digest_length | settings.key_length << 8 | settings.fanout_and_depth * 0x01010000 |
              settings.leaf_length << 32;
  state[1] ^= settings.node_offset | settings.output_length << 32;
  state[2] ^= settings.inner_length << 8;
}

inline void Stir(Words& a, Words& b, Words& c, Words& d, Words message, int first, int second) {
  a += b + message;
  d ^= a;
  d = d >> first | d << (64 - first);
  c += d;
  b ^= c;
  b = b >> second | b << (64 - second);
}

// `bytes` counts the message so far, this block included.
void Compress(const Words* block, uint64_t bytes, bool last, Words* state) {
  Words work[2 * kStateWords];
  for (size_t at = 0; at < kStateWords; ++at) {
    work[at] = state[at];
    work[kStateWords + at] = Words{} + kInitial[at];
  }
  work[12] ^= bytes;
  if (last) work[14] = ~work[14];
#pragma GCC unroll 12
  for (size_t round = 0; round < kRounds; ++round) {
#pragma GCC unroll 8
    for (size_t mix = 0; mix < 8; ++mix) {
      // Four columns of the 4 × 4 words, then four diagonals.
      const size_t slant = mix / 4;
      Words &a = work[mix % 4], &b = work[4 + (mix + slant) % 4];
      Words &c = work[8 + (mix + 2 * slant) % 4], &d = work[12 + (mix + 3 * slant) % 4];
      Stir(a, b, c, d, block[kSchedule[round % 10][2 * mix]], 32, 24);
      Stir(a, b, c, d, block[kSchedule[round % 10][2 * mix + 1]], 16, 63);
    }
  }
  for (size_t at = 0; at < kStateWords; ++at) state[at] ^= work[at] ^ work[kStateWords + at];
}

// Buffers `first` … `first` + kLanes − 1.
void DrawBuffers(const uint64_t* seed, uint64_t first, uint64_t* out) {
  constexpr uint64_t kDigestBytes = 8 * kStateWords, kBufferBytes = 8 * kBufferWords;
  Words key[kBlockWords] = {}, counter[kBlockWords] = {}, root[kBlockWords] = {};
  for (size_t at = 0; at < kSeedWords; ++at) key[at] += seed[at];
  for (size_t lane = 0; lane < kLanes; ++lane) counter[0][lane] = first + lane;
  Start({kDigestBytes, 8 * kSeedWords, 1, 0, 0, kBufferBytes, 0}, root);
  Compress(key, 8 * kBlockWords, false, root);
  Compress(counter, 8 * kBlockWords + 8, true, root);
  for (uint64_t node = 0; node < kBufferWords / kStateWords; ++node) {
    Words digest[kStateWords];
    Start({kDigestBytes, 0, 0, kDigestBytes, node, kBufferBytes, kDigestBytes}, digest);
    Compress(root, kDigestBytes, true, digest);
    for (size_t lane = 0; lane < kLanes; ++lane) {
      for (size_t at = 0; at < kStateWords; ++at) out[lane * kBufferWords + node * kStateWords + at] = digest[at][lane];
    }
  }
}

}  // namespace

void DrawPage(const uint64_t* seed, uint64_t page, uint64_t* out) {
  constexpr size_t kBuffers = kPageWords / kBufferWords;
  for (size_t buffer = 0; buffer < kBuffers; buffer += kLanes) {
    DrawBuffers(seed, page * kBuffers + buffer, out + buffer * kBufferWords);
  }
}

void HashWords(const uint64_t* words, size_t count, uint64_t* out) {
  Words state[kStateWords];
  Start({8 * kHashWords, 0, 1, 0, 0, 0, 0}, state);
  for (size_t done = 0; done < count;) {
    Words block[kBlockWords] = {};
    for (size_t at = 0; at < kBlockWords && done < count; ++at) block[at] += words[done++];
    Compress(block, 8 * done, done == count, state);
  }
  for (size_t at = 0; at < kHashWords; ++at) out[at] = state[at][0];
}

}  // namespace cryptogcn::wire::ISA

#include "wire/expand.h"

#include <algorithm>
#include <atomic>
#include <cstring>

#include "common/isa.h"
#include "common/threads.h"

namespace cryptogcn::wire {
namespace {

class Reducer {
 public:
  explicit Reducer(uint64_t prime)
      : prime_(prime), ratio_(UINT64_MAX / prime), first_biased_(UINT64_MAX - UINT64_MAX % prime - 1) {}

  bool IsBiased(uint64_t word) const { return word >= first_biased_; }

  // Barrett's estimate of the quotient is at most one too small.
  uint64_t Reduce(uint64_t word) const {
    const uint64_t rest = word - static_cast<uint64_t>(static_cast<unsigned __int128>(word) * ratio_ >> 64) * prime_;
    return std::min(rest, rest - prime_);
  }

 private:
  uint64_t prime_, ratio_, first_biased_;
};

// A seed's stream, a word at a time, from the start of a page.
class Stream {
 public:
  Stream(const uint64_t* seed, uint64_t page) : seed_(seed), page_(page), words_(kPageWords) {}

  uint64_t Next() {
    if (taken_ % kPageWords == 0) FOR_ACTIVE_ISA(DrawPage)(seed_, page_++, words_.data());
    return words_[taken_++ % kPageWords];
  }

 private:
  const uint64_t* seed_;
  uint64_t page_, taken_ = 0;
  std::vector<uint64_t> words_;
};

// False if a residue is not below the prime. Widths up to 56 lie within 8 bytes from any bit, and 64 is aligned.
bool Unpack(PackedRow row, size_t degree, uint64_t prime, uint64_t* out) {
  const size_t last_word = degree * row.bits / 8 - sizeof(uint64_t);
  const uint64_t mask = UINT64_MAX >> (64 - row.bits);
  uint64_t largest = 0;
  for (size_t index = 0, bit = 0; index < degree; ++index, bit += row.bits) {
    const size_t byte = std::min(bit / 8, last_word);
    uint64_t word;
    std::memcpy(&word, row.bytes + byte, sizeof word);
    out[index] = word >> (bit - 8 * byte) & mask;
    largest = std::max(largest, out[index]);
  }
  return largest < prime;
}

// One row by itself. False if a word needs replacing, which takes the rows before it.
bool DrawRow(const Seeded& seeded, const uint64_t* seed, size_t row, uint64_t* out) {
  const Reducer reducer(seeded.drawn[row]);
  uint64_t largest = 0;
  for (size_t first = 0; first < seeded.degree; first += kPageWords) {
    FOR_ACTIVE_ISA(DrawPage)(seed, (row * seeded.degree + first) / kPageWords, out + first);
    for (size_t index = first; index < first + kPageWords; ++index) {
      largest = std::max(largest, out[index]);
      out[index] = reducer.Reduce(out[index]);
    }
  }
  return !reducer.IsBiased(largest);
}

void DrawInOrder(const Seeded& seeded, const uint64_t* seed, uint64_t* out) {
  Stream words(seed, 0), replacements(seed, seeded.drawn.size() * seeded.degree / kPageWords);
  for (size_t row = 0; row < seeded.drawn.size(); ++row) {
    const Reducer reducer(seeded.drawn[row]);
    const size_t position = std::find(seeded.kept.begin(), seeded.kept.end(), row) - seeded.kept.begin();
    for (size_t index = 0; index < seeded.degree; ++index) {
      uint64_t word = words.Next();
      while (reducer.IsBiased(word)) word = replacements.Next();
      if (position < seeded.kept.size()) out[position * seeded.degree + index] = reducer.Reduce(word);
    }
  }
}

}  // namespace

bool Expand(const Seeded& seeded, uint64_t* out) {
  const size_t count = seeded.ciphertexts.size(), rows = seeded.kept.size(), polynomial = rows * seeded.degree;
  std::atomic<bool> reduced{true};
  std::vector<std::atomic<bool>> biased(count);
  ParallelFor(count * rows, [&](size_t index) {
    const size_t which = index / rows, position = index % rows, row = seeded.kept[position];
    const SeededCiphertext& ciphertext = seeded.ciphertexts[which];
    uint64_t* first = out + 2 * which * polynomial + position * seeded.degree;
    if (!Unpack(ciphertext.rows[position], seeded.degree, seeded.drawn[row], first)) reduced = false;
    if (!DrawRow(seeded, ciphertext.seed.data(), row, first + polynomial)) biased[which] = true;
  });
  for (size_t which = 0; which < count; ++which) {
    if (biased[which]) DrawInOrder(seeded, seeded.ciphertexts[which].seed.data(), out + (2 * which + 1) * polynomial);
  }
  return reduced;
}

}  // namespace cryptogcn::wire

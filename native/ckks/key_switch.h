// Key switching with SEAL's keys, which have one special prime P. digits.h says how a polynomial is cut for it.
//
// The inner product of a polynomial's digits with a key is P times the wanted ciphertext, plus noise, or P·T times with
// the spare prime T. It is left in the extended basis: its rows hold the product divided by P and T, each row leaving
// out its own prime. An ordinary ciphertext is an extended one whose rows for P and T are zero, so both kinds can be
// summed and multiplied by plaintexts, and a whole layer needs only one ModDown at its end (see rescale.h).
#pragma once

#include "ckks/digits.h"

namespace cryptogcn::ckks {

// Coefficients that the inner product handles at a time, so that a tile of a key serves several ciphertexts from cache.
constexpr size_t kKeyTile = 256;

class SwitchingKey {
 public:
  // `digits` point at the residues of each digit: 2 polynomials × `primes` × N, with the special prime last. Only
  // `digits.size()` primes and the special one are kept. `step` is the rotation in slots, 0 for the relinearisation
  // key, or N/2 for the conjugation key. Its first `pairs` digits serve two primes each.
  SwitchingKey(const Ring& ring, const std::vector<const uint8_t*>& digits, size_t primes, uint32_t step, size_t pairs);

  size_t level() const { return level_; }
  size_t pairs() const { return pairs_; }

  // The key's rows for one digit, by its first prime, and for one prime. They are divided by P, and permuted so that
  // the rotation can be applied last.
  const double* row(size_t digit, size_t prime, size_t polynomial) const {
    return rows_[(digit * (level_ + 1) + (prime < level_ ? prime : level_)) * 2 + polynomial].get();
  }

  // The tile that a rotation moves to `tile`, and the reverse.
  size_t SourceOf(size_t tile) const { return sources_[tile * kKeyTile] / kKeyTile; }
  size_t TargetOf(size_t tile) const { return tile_targets_[tile]; }

  // Rotates tile `tile` of a row. `out` is the tile that it moves to.
  void RotateTile(const double* in, size_t tile, double* out, bool stream) const;

 private:
  size_t level_, pairs_;
  std::vector<Row> rows_;
  std::vector<uint32_t> sources_, tile_targets_;
};

// The digits of one polynomial in evaluation form modulo one prime. Computed once, they serve any number of keys.
class EvaluatedDigits {
 public:
  // `own` is the polynomial's row for that prime, which is one of the digits. The special primes have none.
  EvaluatedDigits(const Ring& ring, const DigitCutter& cutter, const double* own, const Polynomial& coefficients,
                  size_t prime);

  // out = addend + the inner product with the key, on `length` coefficients from `first`.
  void Multiply(const SwitchingKey& key, const double* const* addend, size_t first, size_t length, double* const* out,
                ptrdiff_t ahead = kKeyTile);

 private:
  const std::vector<Digit>& digits_;
  Modulus modulus_;
  size_t prime_;
  std::vector<Row> owned_;
  std::vector<Product> products_;
};

}  // namespace cryptogcn::ckks

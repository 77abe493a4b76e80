// Key switching as SEAL defines it, with one digit for each prime and one special prime P.
//
// The inner product of a polynomial's digits with a key is P times the wanted ciphertext, plus noise. It is left
// "raised": its row for P holds the product, and its other rows hold the product divided by P modulo their prime. An
// ordinary ciphertext is a raised one whose row for P is zero, so both kinds can be summed and multiplied by
// plaintexts, and a whole layer needs only one rounding at its end (see rescale.h).
#pragma once

#include "ckks/ring.h"

namespace cryptogcn::ckks {

// Coefficients that the inner product handles at a time, so that a tile of a key serves several ciphertexts from cache.
constexpr size_t kKeyTile = 256;

class SwitchingKey {
 public:
  // `digits` point at the residues of each digit: 2 polynomials × `primes` × N, with the special prime last. Only
  // `digits.size()` primes and the special one are kept. `step` is the rotation in slots, 0 for the relinearisation
  // key, or N/2 for the conjugation key.
  SwitchingKey(const Ring& ring, const std::vector<const uint8_t*>& digits, size_t primes, uint32_t step);

  size_t level() const { return level_; }

  // The key's rows for one digit and prime, divided by P, and permuted so that the rotation can be applied last.
  const double* row(size_t digit, size_t prime, size_t polynomial) const {
    return rows_[(digit * (level_ + 1) + (prime < level_ ? prime : level_)) * 2 + polynomial].get();
  }

  // Fetches the place in `row` that tile `tile` will be rotated into.
  void PrepareTile(size_t tile, const double* row) const;

  // Rotates tile `tile` of a row, given in `in`, into its place in `row`.
  void RotateTile(const double* in, size_t tile, double* row, bool stream) const;

 private:
  size_t level_;
  std::vector<Row> rows_;
  std::vector<uint32_t> sources_, tile_targets_;
};

// The first `level` rows of a polynomial in coefficient form. As integers, they are its digits.
Polynomial Decompose(const Ring& ring, const Polynomial& polynomial, size_t level);

// The digits of one polynomial in evaluation form modulo one prime. Computed once, they serve any number of keys.
class Digits {
 public:
  // `own` is the polynomial's row for that prime, which is one of the digits. The special prime has none.
  Digits(const Ring& ring, const double* own, const Polynomial& coefficients, size_t prime);

  // out = addend + the inner product with the key, on `length` coefficients from `first`.
  void Multiply(const SwitchingKey& key, const double* const* addend, size_t first, size_t length, double* const* out);

 private:
  Modulus modulus_;
  size_t prime_;
  std::vector<Row> owned_;
  std::vector<Product> products_;
};

}  // namespace cryptogcn::ckks

// One input of a linear operation modulo one prime: its rows, and their rotations tile by tile.
#pragma once

#include <optional>

#include "ckks/key_switch.h"

namespace cryptogcn::ckks {

class Rotator {
 public:
  // `coefficients` are the digits of c1, or empty if the input is not rotated. `zero` is a row of zeros, if it is
  // extended.
  Rotator(const Ring& ring, const DigitCutter& cutter, const Ciphertext& input, const Polynomial& coefficients,
          size_t prime, const double* zero);

  // Both or neither are null.
  const double* row(size_t p) const { return rows_[p]; }

  // The rotation of tile `tile`, which belongs at `key.TargetOf(tile)`. Meanwhile, tile `next` is fetched.
  void Rotate(const SwitchingKey& key, size_t tile, size_t next, double* const* out, bool stream);

  // Frees the digits, and gives up the row for c1 if that had to be made from them.
  Row Finish() {
    digits_.reset();
    return std::move(restored_);
  }

 private:
  Modulus modulus_;
  Row restored_;
  const double* rows_[2] = {};
  std::optional<EvaluatedDigits> digits_;
};

}  // namespace cryptogcn::ckks

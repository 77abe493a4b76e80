#include "ckks/rotator.h"

namespace cryptogcn::ckks {

Rotator::Rotator(const Ring& ring, const DigitCutter& cutter, const Ciphertext& input, const Polynomial& coefficients,
                 size_t prime, const double* zero)
    : modulus_(ring.primes[prime].modulus()) {
  const size_t k = ring.special() - prime;
  const bool special = prime >= cutter.level();
  for (size_t p = 0; p < 2; ++p) rows_[p] = (special ? input.fractions[p][k] : input[p][prime]).get();
  if (special && rows_[0] && !rows_[1]) rows_[1] = zero;
  // An input may have a row for the spare prime where this operation does not borrow it.
  if (coefficients.empty() || (special && k >= cutter.fraction_rows())) return;
  if (!special && !rows_[1]) {
    rows_[1] = (restored_ = ring.pool.Take()).get();
    cutter.Evaluate(cutter.DigitOf(prime), coefficients, prime, restored_.get());
  }
  digits_.emplace(ring, cutter, rows_[1], coefficients, prime);
}

void Rotator::Rotate(const SwitchingKey& key, size_t tile, size_t next, double* const* out, bool stream) {
  alignas(64) double buffer[2][kKeyTile];
  double* const product[2] = {buffer[0], buffer[1]};
  const double* const addend[2] = {rows_[0], nullptr};
  const size_t first = tile * kKeyTile;
  const ptrdiff_t ahead = static_cast<ptrdiff_t>(next * kKeyTile) - static_cast<ptrdiff_t>(first);
  if (digits_) {
    digits_->Multiply(key, addend, first, kKeyTile, product, ahead);
  } else {
    FOR_ACTIVE_ISA(Dot)(modulus_, nullptr, 0, addend, first, kKeyTile, product, ahead);
  }
  for (size_t p = 0; p < 2; ++p) key.RotateTile(product[p], tile, out[p], stream);
}

}  // namespace cryptogcn::ckks

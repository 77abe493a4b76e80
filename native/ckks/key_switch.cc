#include "ckks/key_switch.h"

#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// For each evaluation of the rotated polynomial, the index of the evaluation that it takes. Evaluation i is at the
// root's power 2·reverse(i) + 1, and a rotation by `step` slots multiplies that exponent by 3^step. A conjugation
// negates it.
std::vector<uint32_t> RotationSources(size_t degree, uint32_t step) {
  const int bits = __builtin_ctzll(degree);
  uint64_t element = 1;
  for (uint32_t power = 0; power < step; ++power) element = element * 3 % (2 * degree);
  if (step == degree / 2) element = 2 * degree - 1;
  std::vector<uint32_t> sources(degree);
  for (uint32_t index = 0; index < degree; ++index) {
    const uint64_t exponent = element * (2 * ReverseBits(index, bits) + 1) % (2 * degree);
    sources[index] = ReverseBits(exponent / 2, bits);
  }
  return sources;
}

}  // namespace

SwitchingKey::SwitchingKey(const Ring& ring, const std::vector<const uint8_t*>& digits, size_t primes, uint32_t step,
                           size_t pairs)
    : level_(digits.size()),
      pairs_(pairs),
      rows_(level_ * (level_ + 1) * 2),
      sources_(RotationSources(ring.degree, step)),
      tile_targets_(ring.degree / kKeyTile) {
  for (uint32_t tile = 0; tile < tile_targets_.size(); ++tile) tile_targets_[SourceOf(tile)] = tile;
  const std::vector<Digit> joined = DigitsAt(level_, pairs);
  const size_t per_digit = 2 * (level_ + 1);
  ParallelFor(joined.size() * per_digit, [&](size_t index) {
    const Digit digit = joined[index / per_digit];
    const size_t polynomial = index % 2, position = index % per_digit / 2;
    const size_t offset = (polynomial * primes + (position < level_ ? position : primes - 1)) * ring.degree * 8;
    const Prime& prime = position < level_ ? ring.primes[position] : ring.primes.back();
    const double factor = position < level_ ? prime.Centred(ring.inverses[position][ring.special()]) : 1;
    const Row read = ring.pool.Take(), sum = ring.pool.Take();
    for (size_t at = 0; at < digit.primes; ++at) {
      ReadRow(prime, digits[digit.first + at] + offset, ring.degree, read.get());
      FOR_ACTIVE_ISA(MultiplyAdd)
      (prime.modulus(), read.get(), factor, at ? sum.get() : nullptr, ring.degree, sum.get());
    }
    const Row& row = rows_[digit.first * per_digit + index % per_digit] = ring.pool.Take();
    for (size_t at = 0; at < ring.degree; ++at) row[sources_[at]] = sum[at];
  });
}

void SwitchingKey::RotateTile(const double* in, size_t tile, double* out, bool stream) const {
  FOR_ACTIVE_ISA(Permute)(in, sources_.data() + TargetOf(tile) * kKeyTile, kKeyTile, out, stream);
}

EvaluatedDigits::EvaluatedDigits(const Ring& ring, const DigitCutter& cutter, const double* own,
                                 const Polynomial& coefficients, size_t prime)
    : digits_(cutter.digits()), modulus_(ring.primes[prime].modulus()), prime_(prime), products_(digits_.size()) {
  for (size_t at = 0; at < digits_.size(); ++at) {
    if (digits_[at].Has(prime)) {
      products_[at].factor = own;
    } else {
      products_[at].factor = owned_.emplace_back(ring.pool.Take()).get();
      cutter.Evaluate(digits_[at], coefficients, prime, owned_.back().get());
    }
  }
}

void EvaluatedDigits::Multiply(const SwitchingKey& key, const double* const* addend, size_t first, size_t length,
                               double* const* out, ptrdiff_t ahead) {
  for (size_t digit = 0; digit < products_.size(); ++digit) {
    for (size_t p = 0; p < 2; ++p) products_[digit].pair[p] = key.row(digits_[digit].first, prime_, p);
  }
  FOR_ACTIVE_ISA(Dot)(modulus_, products_.data(), products_.size(), addend, first, length, out, ahead);
}

}  // namespace cryptogcn::ckks

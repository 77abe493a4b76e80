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

SwitchingKey::SwitchingKey(const Ring& ring, const std::vector<const uint8_t*>& digits, size_t primes, uint32_t step)
    : level_(digits.size()),
      rows_(ring.pool.Take(level_ * (level_ + 1) * 2)),
      sources_(RotationSources(ring.degree, step)),
      tile_targets_(ring.degree / kKeyTile) {
  for (uint32_t tile = 0; tile < tile_targets_.size(); ++tile)
    tile_targets_[sources_[tile * kKeyTile] / kKeyTile] = tile;
  const uint64_t special = ring.primes.back().value();
  ParallelFor(rows_.size(), [&](size_t index) {
    const size_t polynomial = index % 2, position = index / 2 % (level_ + 1), digit = index / 2 / (level_ + 1);
    const size_t which = position < level_ ? position : primes - 1;
    const Prime& prime = position < level_ ? ring.primes[position] : ring.primes.back();
    const Row read = ring.pool.Take();
    ReadRow(prime, digits[digit] + (polynomial * primes + which) * ring.degree * 8, ring.degree, read.get());
    if (position < level_) {
      const double factor = prime.Centred(prime.Invert(special));
      FOR_ACTIVE_ISA(MultiplyAdd)(prime.modulus(), read.get(), factor, nullptr, ring.degree, read.get());
    }
    for (size_t at = 0; at < ring.degree; ++at) rows_[index][sources_[at]] = read[at];
  });
}

void SwitchingKey::PrepareTile(size_t tile, const double* row) const {
  for (size_t at = 0; at < kKeyTile; at += 8) __builtin_prefetch(row + tile_targets_[tile] * kKeyTile + at, 1, 2);
}

void SwitchingKey::RotateTile(const double* in, size_t tile, double* row, bool stream) const {
  const size_t first = tile_targets_[tile] * kKeyTile;
  FOR_ACTIVE_ISA(Permute)(in, sources_.data() + first, kKeyTile, row + first, stream);
}

Polynomial Decompose(const Ring& ring, const Polynomial& polynomial, size_t level) {
  Polynomial digits = ring.pool.Take(level);
  for (size_t prime = 0; prime < level; ++prime)
    ring.primes[prime].Inverse(polynomial[prime].get(), digits[prime].get());
  return digits;
}

Digits::Digits(const Ring& ring, const double* own, const Polynomial& coefficients, size_t prime)
    : modulus_(ring.primes[prime].modulus()), prime_(prime), products_(coefficients.size()) {
  for (size_t digit = 0; digit < coefficients.size(); ++digit) {
    if (digit == prime) {
      products_[digit].factor = own;
    } else {
      owned_.push_back(ring.pool.Take());
      ring.primes[prime].Forward(coefficients[digit].get(), owned_.back().get());
      products_[digit].factor = owned_.back().get();
    }
  }
}

void Digits::Multiply(const SwitchingKey& key, const double* const* addend, size_t first, size_t length,
                      double* const* out) {
  for (size_t digit = 0; digit < products_.size(); ++digit) {
    for (size_t p = 0; p < 2; ++p) products_[digit].pair[p] = key.row(digit, prime_, p);
  }
  FOR_ACTIVE_ISA(Dot)(modulus_, products_.data(), products_.size(), addend, first, length, out);
}

}  // namespace cryptogcn::ckks

#include "ckks/ring.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace cryptogcn::ckks {
namespace {

constexpr size_t kMinDegree = 1024, kMaxDegree = 65536, kMaxPrimes = 64;

// Half of all residues modulo a prime lead to a primitive root, so this many failures mean that it is not one.
constexpr uint64_t kRootAttempts = 1000;

size_t CheckedDegree(size_t degree) {
  Require(degree >= kMinDegree && degree <= kMaxDegree && (degree & (degree - 1)) == 0,
          "expected a ring degree that is a power of two from 1024 to 65536");
  return degree;
}

}  // namespace

uint32_t ReverseBits(uint32_t value, int bits) {
  value = (value >> 1 & 0x55555555) | (value & 0x55555555) << 1;
  value = (value >> 2 & 0x33333333) | (value & 0x33333333) << 2;
  value = (value >> 4 & 0x0f0f0f0f) | (value & 0x0f0f0f0f) << 4;
  return __builtin_bswap32(value) >> (32 - bits);
}

Prime::Prime(uint64_t value, size_t degree) : value_(value), degree_(degree), roots_(degree), inverse_roots_(degree) {
  Require(value > 1 && value >> kMaxPrimeBits == 0 && value % (2 * degree) == 1,
          "expected primes below 2^50 that are 1 modulo twice the ring degree");
  const uint64_t root = SmallestRoot(), inverse_root = Invert(root);
  uint64_t power = 1, inverse_power = 1;
  for (uint32_t exponent = 0; exponent < degree; ++exponent) {
    const uint32_t index = ReverseBits(exponent, __builtin_ctzll(degree));
    roots_[index] = Centred(power);
    inverse_roots_[index] = Centred(inverse_power);
    power = Multiply(power, root);
    inverse_power = Multiply(inverse_power, inverse_root);
  }
  inverse_degree_ = Invert(degree);
}

uint64_t Prime::Power(uint64_t base, uint64_t exponent) const {
  uint64_t result = 1;
  for (; exponent > 0; exponent >>= 1, base = Multiply(base, base)) {
    if (exponent & 1) result = Multiply(result, base);
  }
  return result;
}

// SEAL evaluates at the powers of the smallest primitive 2N-th root, so the same one must be used here.
uint64_t Prime::SmallestRoot() const {
  uint64_t root = 1;
  for (uint64_t base = 2; Power(root, degree_) != value_ - 1; ++base) {
    Require(base < kRootAttempts, "expected a prime modulus");
    root = Power(base, (value_ - 1) / (2 * degree_));
  }
  const uint64_t square = Multiply(root, root);
  uint64_t smallest = root;
  for (size_t odd = 0; odd < degree_; ++odd, root = Multiply(root, square)) smallest = std::min(smallest, root);
  return smallest;
}

Ring::Ring(size_t degree, const std::vector<uint64_t>& values) : degree(CheckedDegree(degree)), pool(degree) {
  Require(values.size() >= 2 && values.size() <= kMaxPrimes, "expected from 2 to 64 primes");
  for (const uint64_t value : values) {
    Require(std::count(values.begin(), values.end(), value) == 1, "expected distinct primes");
    const Prime& prime = primes.emplace_back(value, degree);
    std::vector<uint64_t>& row = inverses.emplace_back();
    for (const uint64_t other : values) row.push_back(prime.Invert(other));
  }
}

void ReadRow(const Prime& prime, const uint8_t* bytes, size_t degree, double* row) {
  for (size_t index = 0; index < degree; ++index) {
    uint64_t residue;
    std::memcpy(&residue, bytes + index * sizeof residue, sizeof residue);
    Require(residue < prime.value(), "expected residues below their prime");
    row[index] = static_cast<double>(static_cast<int64_t>(residue));
  }
  FOR_ACTIVE_ISA(Centre)(prime.modulus(), degree, row);
}

void WriteRow(const Prime& prime, const double* row, size_t degree, uint8_t* bytes) {
  for (size_t index = 0; index < degree; ++index) {
    const uint64_t residue = prime.Residue(row[index]);
    std::memcpy(bytes + index * sizeof residue, &residue, sizeof residue);
  }
}

double ReduceConstant(const Prime& prime, double value) { return std::remainder(value, prime.modulus().value); }

void ReducePlaintext(const Ring& ring, const Plaintext& plaintext, size_t prime, double* row) {
  if (plaintext.constant) {
    std::fill_n(row, ring.degree, 0.0);
    row[0] = ReduceConstant(ring.primes[prime], plaintext.coefficients[0]);
  } else {
    FOR_ACTIVE_ISA(ReduceLarge)(ring.primes[prime].modulus(), plaintext.coefficients, ring.degree, row);
  }
}

void EvaluatePlaintext(const Ring& ring, const Plaintext& plaintext, size_t prime, double* row) {
  if (plaintext.constant) {
    std::fill_n(row, ring.degree, ReduceConstant(ring.primes[prime], plaintext.coefficients[0]));
  } else {
    ReducePlaintext(ring, plaintext, prime, row);
    ring.primes[prime].Forward(row, row);
  }
}

}  // namespace cryptogcn::ckks

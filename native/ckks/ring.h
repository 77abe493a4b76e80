// The ring Z[X]/(X^N + 1) modulo a chain of primes, and the ciphertexts in it. A level is a count of primes: a
// ciphertext at level L has a row for each of the first L. The last prime is the special one, for key switching.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "ckks/kernels/kernels.h"
#include "ckks/rows.h"
#include "common/isa.h"

namespace cryptogcn::ckks {

// Guards what arrives from JavaScript.
inline void Require(bool condition, const char* expectation) {
  if (!condition) throw std::invalid_argument(expectation);
}

// The lowest `bits` bits of `value`, in reverse order.
uint32_t ReverseBits(uint32_t value, int bits);

class Prime {
 public:
  Prime(uint64_t value, size_t degree);

  uint64_t value() const { return value_; }
  Modulus modulus() const { return {static_cast<double>(value_), 1.0 / static_cast<double>(value_)}; }

  uint64_t Multiply(uint64_t a, uint64_t b) const { return static_cast<unsigned __int128>(a) * b % value_; }
  uint64_t Invert(uint64_t a) const { return Power(a, value_ - 2); }
  double Centred(uint64_t residue) const {
    return static_cast<double>(static_cast<int64_t>(residue > value_ / 2 ? residue - value_ : residue));
  }

  // The NTT's factor at a node of its recursion.
  double root(size_t node) const { return roots_[node]; }

  void Forward(const double* in, double* out) const { FOR_ACTIVE_ISA(ForwardNtt)(Tables(), in, out); }
  void Inverse(const double* in, double* out) const { FOR_ACTIVE_ISA(InverseNtt)(Tables(), in, out); }

 private:
  uint64_t Power(uint64_t base, uint64_t exponent) const;
  uint64_t SmallestRoot() const;
  NttTables Tables() const { return {degree_, modulus(), roots_.data(), inverse_roots_.data(), inverse_degree_}; }

  uint64_t value_;
  size_t degree_;
  std::vector<double> roots_, inverse_roots_;
  double inverse_degree_;
};

struct Ring {
  Ring(size_t degree, const std::vector<uint64_t>& values);

  size_t special() const { return primes.size() - 1; }

  const size_t degree;
  std::vector<Prime> primes;
  mutable RowPool pool;
};

// A polynomial in evaluation form: a row for each prime of its level.
using Polynomial = std::vector<Row>;

// c0 and c1, which decrypt to c0 + c1·s.
using Ciphertext = std::array<Polynomial, 2>;

// Integer coefficients below 2^100, the same for every level. A single one is a constant.
struct Plaintext {
  const double* coefficients = nullptr;
  bool constant = false;
  // Where they are kept: for each prime, its evaluations or null.
  const Row* evaluations = nullptr;
};

// Reads N little-endian 64-bit residues. Throws if one is not below the prime.
void ReadRow(const Prime& prime, const uint8_t* bytes, size_t degree, double* row);
void WriteRow(const Prime& prime, const double* row, size_t degree, uint8_t* bytes);

// A plaintext's coefficients modulo a prime, and its evaluations.
void ReducePlaintext(const Ring& ring, const Plaintext& plaintext, size_t prime, double* row);
void EvaluatePlaintext(const Ring& ring, const Plaintext& plaintext, size_t prime, double* row);
double ReduceConstant(const Prime& prime, double value);

}  // namespace cryptogcn::ckks

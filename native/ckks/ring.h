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

  uint64_t Residue(double centred) const { return static_cast<int64_t>(centred) + (centred < 0 ? value_ : 0); }

  // The NTT's factor at a node of its recursion.
  double root(size_t node) const { return roots_[node]; }

  void Forward(const double* in, double* out) const { ForwardMix({in, nullptr, nullptr, 0}, out); }
  void ForwardMix(const Mix& in, double* out, Subtraction then = {}) const {
    FOR_ACTIVE_ISA(ForwardNtt)(Tables(), in, out, then);
  }

  void Inverse(const double* in, double* out) const { InverseTimes(1, in, out); }
  void InverseTimes(uint64_t factor, const double* in, double* out) const {
    FOR_ACTIVE_ISA(InverseNtt)(Tables(factor), in, out);
  }

 private:
  uint64_t Power(uint64_t base, uint64_t exponent) const;
  uint64_t SmallestRoot() const;
  NttTables Tables(uint64_t factor = 1) const {
    return {degree_, modulus(), roots_.data(), inverse_roots_.data(), Centred(Multiply(inverse_degree_, factor))};
  }

  uint64_t value_;
  size_t degree_;
  std::vector<double> roots_, inverse_roots_;
  uint64_t inverse_degree_;
};

struct Ring {
  Ring(size_t degree, const std::vector<uint64_t>& values);

  size_t special() const { return primes.size() - 1; }

  // The top prime of the chain, which lower levels can borrow as a second special one.
  size_t spare() const { return primes.size() - 2; }

  const size_t degree;
  std::vector<Prime> primes;
  // [i][j] is 1 / prime j, modulo prime i.
  std::vector<std::vector<uint64_t>> inverses;
  mutable RowPool pool;
};

// A polynomial in evaluation form: a row for each prime of its level.
using Polynomial = std::vector<Row>;

// What a key switch leaves to be rounded away: rows for the special prime and the spare one, or null for zero. Row k
// belongs to prime `special() − k`. See key_switch.h.
using Fractions = std::array<Row, 2>;

// c0 and c1, which decrypt to c0 + c1·s.
struct Ciphertext {
  Ciphertext() = default;
  Ciphertext(Polynomial c0, Polynomial c1) : polynomials{std::move(c0), std::move(c1)} {}

  Polynomial& operator[](size_t p) { return polynomials[p]; }
  const Polynomial& operator[](size_t p) const { return polynomials[p]; }
  bool IsExtended(size_t p) const { return fractions[p][0] || fractions[p][1]; }

  std::array<Polynomial, 2> polynomials;
  // c1 has a row here only where c0 has one.
  std::array<Fractions, 2> fractions;
};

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

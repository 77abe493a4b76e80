// How a polynomial is cut into digits for a key switch.
//
// SEAL's keys have a digit for each prime. The sum of two of them is a key for a digit of both primes, which halves the
// NTTs and the products with the key. Its noise grows with the digit, so it suits large scales. Below the top level,
// the chain's top prime T is spare, and can bring the noise down again: the polynomial is multiplied by T before it is
// cut, and the result is divided by T as it is by the special prime.
//
//   primes    q0 q1   q2 q3   q4   T   P
//   pairs    |d0   | |d1   | |d2| |d3|
#pragma once

#include "ckks/ring.h"

namespace cryptogcn::ckks {

struct DigitForm {
  // The first digits have two primes each.
  size_t pairs;
  bool spare;
};

// One prime, or two from `first` on.
struct Digit {
  size_t first, primes;

  bool Has(size_t prime) const { return prime >= first && prime < first + primes; }
};

std::vector<Digit> DigitsAt(size_t level, size_t pairs);

// In coefficient form, a digit of two primes is x + q·y for its first prime q, and its rows hold x and y.
class DigitCutter {
 public:
  DigitCutter(const Ring& ring, size_t level, DigitForm form)
      : ring_(ring), digits_(DigitsAt(level, form.pairs)), spare_(form.spare) {}

  const std::vector<Digit>& digits() const { return digits_; }
  size_t level() const { return digits_.back().first + digits_.back().primes; }
  const Digit& DigitOf(size_t prime) const;

  // Of `Fractions`.
  size_t fraction_rows() const { return 1 + spare_; }

  // Writes the digit's rows of `coefficients`. Where `polynomial` lacks a row, that one holds its evaluations.
  void Cut(Digit digit, const Polynomial& polynomial, const Polynomial& coefficients) const;

  // The digit's evaluations, divided by T where that is borrowed. For its own primes they are the polynomial's.
  void Evaluate(Digit digit, const Polynomial& coefficients, size_t prime, double* out) const;

 private:
  const Ring& ring_;
  std::vector<Digit> digits_;
  bool spare_;
};

}  // namespace cryptogcn::ckks

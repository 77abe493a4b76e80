#include "ckks/digits.h"

#include <algorithm>

namespace cryptogcn::ckks {

std::vector<Digit> DigitsAt(size_t level, size_t pairs) {
  std::vector<Digit> digits;
  for (size_t first = 0; first < level; first += digits.back().primes) {
    digits.push_back({first, first < 2 * pairs ? 2u : 1u});
  }
  return digits;
}

const Digit& DigitCutter::DigitOf(size_t prime) const {
  return *std::find_if(digits_.begin(), digits_.end(), [&](const Digit& digit) { return digit.Has(prime); });
}

void DigitCutter::Cut(Digit digit, const Polynomial& polynomial, const Polynomial& coefficients) const {
  const uint64_t factor = spare_ ? ring_.primes[ring_.spare()].value() : 1;
  for (size_t index = digit.first; digit.Has(index); ++index) {
    const Prime& prime = ring_.primes[index];
    double* const row = coefficients[index].get();
    prime.InverseTimes(factor, polynomial[index] ? polynomial[index].get() : row, row);
    if (index == digit.first) continue;
    const double inverse = prime.Centred(ring_.inverses[index][digit.first]);
    FOR_ACTIVE_ISA(SubtractAndScale)(prime.modulus(), coefficients[digit.first].get(), inverse, ring_.degree, row);
  }
}

void DigitCutter::Evaluate(Digit digit, const Polynomial& coefficients, size_t index, double* out) const {
  const Prime& prime = ring_.primes[index];
  const uint64_t factor = spare_ && index != ring_.spare() ? ring_.inverses[index][ring_.spare()] : 1;
  const double* const rows[2] = {coefficients[digit.first].get(), coefficients[digit.first + digit.primes - 1].get()};
  const double factors[2] = {prime.Centred(factor),
                             prime.Centred(prime.Multiply(factor, ring_.primes[digit.first].value()))};
  prime.ForwardMix(
      factor == 1 ? Mix{rows[0], rows + 1, factors + 1, digit.primes - 1} : Mix{nullptr, rows, factors, digit.primes},
      out);
}

}  // namespace cryptogcn::ckks

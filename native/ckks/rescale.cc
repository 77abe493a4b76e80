#include "ckks/rescale.h"

namespace cryptogcn::ckks {
namespace {

// What has been rounded away so far, in coefficient form. With the remainders t and u of the special prime P and the
// spare one T, and the remainders r₁, r₂, … of the dropped primes q₁, q₂, …, it is t/P + u/T + r₁ + r₂·q₁ + ….
class Remainders {
 public:
  explicit Remainders(const Ring& ring) : ring_(ring) {}

  void Add(Row row, size_t prime, bool fraction) { parts_.push_back({std::move(row), prime, fraction}); }
  bool empty() const { return parts_.empty(); }

  // Modulo one prime: the sum, and the product of the dropped primes with its inverse.
  struct Sum {
    std::vector<const double*> rows;
    std::vector<double> factors;
    uint64_t product = 1, inverse = 1;
  };

  Sum Modulo(size_t index) const {
    const Prime& prime = ring_.primes[index];
    Sum sum;
    for (const Part& part : parts_) {
      const uint64_t inverse = ring_.inverses[index][part.prime];
      sum.rows.push_back(part.row.get());
      sum.factors.push_back(prime.Centred(part.fraction ? inverse : sum.product));
      if (part.fraction) continue;
      sum.product = prime.Multiply(sum.product, ring_.primes[part.prime].value());
      sum.inverse = prime.Multiply(sum.inverse, inverse);
    }
    return sum;
  }

 private:
  struct Part {
    Row row;
    size_t prime;
    bool fraction;
  };

  const Ring& ring_;
  std::vector<Part> parts_;
};

void DropPrime(const Ring& ring, Polynomial& polynomial, Remainders& remainders) {
  const size_t index = polynomial.size() - 1;
  const Prime& prime = ring.primes[index];
  Row row = std::move(polynomial.back());
  polynomial.pop_back();
  const Remainders::Sum sum = remainders.Modulo(index);
  prime.InverseTimes(sum.inverse, row.get(), row.get());
  for (size_t at = 0; at < sum.rows.size(); ++at) {
    const double factor = -prime.Centred(prime.Multiply(prime.Residue(sum.factors[at]), sum.inverse));
    FOR_ACTIVE_ISA(MultiplyAdd)(prime.modulus(), sum.rows[at], factor, row.get(), ring.degree, row.get());
  }
  if (!remainders.empty()) FOR_ACTIVE_ISA(Centre)(prime.modulus(), ring.degree, row.get());
  remainders.Add(std::move(row), index, false);
}

}  // namespace

void Rescale(const Ring& ring, Ciphertext& ciphertext, size_t result, size_t p, const Ending& ending,
             const Plaintext& addend) {
  const size_t lazy_mod_downs = result < ending.lazy_mod_downs.size() ? ending.lazy_mod_downs[result] : 0;
  if (p < lazy_mod_downs && ending.drops == 0 && !addend.coefficients) return;
  Polynomial& polynomial = ciphertext[p];
  Remainders remainders(ring);
  for (size_t k = 0; k < 2; ++k) {
    Row row = std::move(ciphertext.fractions[p][k]);
    if (!row) continue;
    ring.primes[ring.special() - k].Inverse(row.get(), row.get());
    remainders.Add(std::move(row), ring.special() - k, true);
  }
  for (size_t drop = 0; drop < ending.drops; ++drop) DropPrime(ring, polynomial, remainders);
  const bool adds = p == 0 && addend.coefficients;
  if (remainders.empty() && !adds) return;
  const Row scratch = ring.pool.Take();
  for (size_t index = 0; index < polynomial.size(); ++index) {
    const Prime& prime = ring.primes[index];
    Remainders::Sum sum = remainders.Modulo(index);
    if (adds) {
      ReducePlaintext(ring, addend, index, scratch.get());
      sum.rows.push_back(scratch.get());
      sum.factors.push_back(-prime.Centred(sum.product));
    }
    prime.ForwardMix({nullptr, sum.rows.data(), sum.factors.data(), sum.rows.size()}, scratch.get(),
                     {polynomial[index].get(), prime.Centred(sum.inverse)});
  }
}

}  // namespace cryptogcn::ckks

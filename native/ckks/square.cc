#include "ckks/square.h"

#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// The parts of x·(x + shift) that go with 1, s and s², modulo one prime.
void Expand(const Ring& ring, size_t prime, const Ciphertext& in, const Plaintext& shift, double* const* out) {
  const Modulus modulus = ring.primes[prime].modulus();
  const double* rows[2] = {in[0][prime].get(), in[1][prime].get()};
  const double constant = shift.constant ? ReduceConstant(ring.primes[prime], shift.coefficients[0]) : 0;
  const Row shift_row = shift.constant ? nullptr : ring.pool.Take();
  if (shift_row) EvaluatePlaintext(ring, shift, prime, shift_row.get());
  FOR_ACTIVE_ISA(SquareLow)(modulus, rows, shift_row.get(), constant, ring.degree, out);
  FOR_ACTIVE_ISA(SquareRow)(modulus, rows[1], ring.degree, out[2]);
}

// total += X^(N/2)·row. That monomial is the NTT's first root in one half of a row, and its negative in the other.
void AddTurned(const Prime& prime, const double* row, size_t degree, double* total) {
  const size_t half = degree / 2;
  FOR_ACTIVE_ISA(MultiplyAdd)(prime.modulus(), row, prime.root(1), total, half, total);
  FOR_ACTIVE_ISA(MultiplyAdd)(prime.modulus(), row + half, -prime.root(1), total + half, half, total + half);
}

// Of the input at `first`, and in a pair of the next as well.
Ciphertext SquareOne(const Ring& ring, const SquareOperation& operation, size_t first) {
  const size_t level = operation.level, degree = ring.degree;
  Ciphertext out{ring.pool.Take(level), ring.pool.Take(level)};
  // The part that goes with s², which the key turns into parts that go with 1 and s.
  const Polynomial top = ring.pool.Take(level);
  for (size_t prime = 0; prime < level; ++prime) {
    double* const parts[3] = {out[0][prime].get(), out[1][prime].get(), top[prime].get()};
    Expand(ring, prime, *operation.inputs[first], operation.shifts[first], parts);
    if (!operation.paired) continue;
    const std::vector<Row> rows = ring.pool.Take(3);
    double* const second[3] = {rows[0].get(), rows[1].get(), rows[2].get()};
    Expand(ring, prime, *operation.inputs[first + 1], operation.shifts[first + 1], second);
    for (size_t part = 0; part < 3; ++part) AddTurned(ring.primes[prime], second[part], degree, parts[part]);
  }
  const DigitCutter cutter(ring, level, operation.form);
  const Polynomial coefficients = ring.pool.Take(level);
  for (const Digit digit : cutter.digits()) cutter.Cut(digit, top, coefficients);
  for (size_t prime = 0; prime < level; ++prime) {
    double* results[2] = {out[0][prime].get(), out[1][prime].get()};
    EvaluatedDigits(ring, cutter, top[prime].get(), coefficients, prime)
        .Multiply(*operation.key, results, 0, degree, results);
  }
  for (size_t k = 0; k < cutter.fraction_rows(); ++k) {
    const double* none[2] = {};
    double* results[2];
    for (size_t p = 0; p < 2; ++p) results[p] = (out.fractions[p][k] = ring.pool.Take()).get();
    EvaluatedDigits(ring, cutter, nullptr, coefficients, ring.special() - k)
        .Multiply(*operation.key, none, 0, degree, results);
  }
  for (size_t p = 0; p < 2; ++p) Rescale(ring, out, operation.paired ? first / 2 : first, p, operation.ending);
  return out;
}

}  // namespace

std::vector<Ciphertext> Square(const Ring& ring, const SquareOperation& operation) {
  const size_t parts = operation.paired ? 2 : 1;
  std::vector<Ciphertext> outputs(operation.inputs.size() / parts);
  ParallelFor(outputs.size(), [&](size_t index) { outputs[index] = SquareOne(ring, operation, parts * index); });
  return outputs;
}

}  // namespace cryptogcn::ckks

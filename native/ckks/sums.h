// The first steps of a linear operation modulo one prime: its rotations, and their dots with plaintexts.
#pragma once

#include "ckks/schedule.h"

namespace cryptogcn::ckks {

// Both polynomials of a ciphertext modulo one prime: borrowed from an input, owned, or null for zero.
struct Pair {
  const double* rows[2] = {};
  Row owned[2];

  void Allocate(RowPool& pool) {
    for (size_t p = 0; p < 2; ++p) rows[p] = (owned[p] = pool.Take()).get();
  }
};

// What all primes share.
struct CutInputs {
  DigitCutter cutter;
  // For each input, the digits of c1 if it is rotated.
  std::vector<Polynomial> coefficients;
  // A row of zeros, if an input is extended.
  Row zero;
};

struct Sums {
  // The dots, or without them the terms.
  std::vector<Pair> pairs;
  // Rows that they may borrow: c1 of each input whose digits have taken its place.
  std::vector<Row> restored;
};

Sums SumsModulo(const Ring& ring, const LinearOperation& op, const Schedule& schedule, const CutInputs& inputs,
                size_t prime);

}  // namespace cryptogcn::ckks

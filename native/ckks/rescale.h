// The end of every operation: the ModDown of an extended polynomial, division with rounding by the last primes of the
// level, and the addition of a plaintext. The remainders and the plaintext are gathered in coefficient form, so all of
// it costs one NTT a row. Without the spare prime, the result equals SEAL's, which divides by one prime at a time.
#pragma once

#include "ckks/ring.h"

namespace cryptogcn::ckks {

// What both kinds of operation do to their results.
struct Ending {
  // Rows that are removed.
  size_t drops;
  // None, or for each result the polynomials, from c0 on, that stay extended if there is no drop and no addend.
  std::vector<int32_t> lazy_mod_downs;
};

// Ends polynomial `p` of result number `result`. `addend` is added to c0 afterwards, unless its coefficients are null.
void Rescale(const Ring& ring, Ciphertext& ciphertext, size_t result, size_t p, const Ending& ending,
             const Plaintext& addend = {});

}  // namespace cryptogcn::ckks

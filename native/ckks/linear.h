// A linear layer in one pass: rotate, dot with plaintexts, combine with a scalar matrix, rescale, add plaintexts.
// Every step but the last two acts on each prime by itself, so they run prime by prime, and a rotated ciphertext never
// exists as a whole.
#pragma once

#include "ckks/key_switch.h"
#include "ckks/lane_matrix.h"
#include "ckks/rescale.h"
#include "ckks/scalar_matrix.h"

namespace cryptogcn::ckks {

// An input, rotated by a key's step; a null key leaves it as it is.
struct Term {
  size_t input;
  const SwitchingKey* key;
};

// Σ plaintext·term. A negative plaintext index stands for 1.
struct DotSum {
  const int32_t* terms;
  const int32_t* plaintexts;
  size_t count;
};

struct LinearOperation {
  size_t level;
  Ending ending;
  DigitForm form;
  // An input may be extended, but not in c1 if it is rotated.
  std::vector<const Ciphertext*> inputs;
  // Inputs that nothing reads later. They are emptied prime by prime, and their rows serve for the results.
  std::vector<Ciphertext*> spent;
  // Whether their digits take the place of their second polynomials, which costs an NTT for each row that it saves.
  bool overwrites;
  // Whether threads take a prime each.
  bool by_prime;
  // None, or for each dot an input such that it reads no other rotated one.
  std::vector<int32_t> owners;
  std::vector<Term> terms;
  std::vector<Plaintext> plaintexts;
  // Without dots, the terms go on as they are.
  std::vector<DotSum> dots;
  // The dots go through scalar products, or through a lane matrix with a run of `columns` for each use of it. With
  // neither, they are the outputs.
  std::vector<ScalarProduct> products;
  const LaneMatrix* lane_matrix;
  std::vector<int32_t> columns;
  size_t outputs;
  // One for each output, or none.
  std::vector<Plaintext> biases;

  size_t Sums() const { return dots.empty() ? terms.size() : dots.size(); }
};

std::vector<Ciphertext> Linear(const Ring& ring, const LinearOperation& operation);

}  // namespace cryptogcn::ckks

// From seeded ciphertexts, as they travel, to residues in 64-bit words.
//
// A seeded ciphertext holds its first polynomial, and the seed from which SEAL drew the second: N words of the seed's
// stream for each prime in turn, each reduced modulo that prime. A word that would bias its residue is replaced by the
// next usable one from beyond the last prime's.
#pragma once

#include <array>
#include <vector>

#include "wire/kernels/kernels.h"

namespace cryptogcn::wire {

// N residues of `bits` ≤ 64 bits each, least significant bit first.
struct PackedRow {
  const uint8_t* bytes;
  size_t bits;
};

struct SeededCiphertext {
  std::array<uint64_t, kSeedWords> seed;
  std::vector<PackedRow> rows;  // One for each kept prime.
};

struct Seeded {
  size_t degree;                // A multiple of kPageWords.
  std::vector<uint64_t> drawn;  // The primes that the seeds were drawn over.
  std::vector<size_t> kept;     // Those that are wanted, as indices.
  std::vector<SeededCiphertext> ciphertexts;
};

// Writes (ciphertext, polynomial, kept prime, coefficient). False if a row holds a residue that is not below its prime.
bool Expand(const Seeded& seeded, uint64_t* out);

}  // namespace cryptogcn::wire

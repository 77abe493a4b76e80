// The activation: x·(x + shift), relinearised and rescaled.
#pragma once

#include "ckks/key_switch.h"
#include "ckks/rescale.h"

namespace cryptogcn::ckks {

struct SquareOperation {
  size_t level;
  Ending ending;
  DigitForm form;
  std::vector<const Ciphertext*> inputs;
  // One for each input.
  std::vector<Plaintext> shifts;
  // Whether each two results a and b are joined as a + X^(N/2)·b, and relinearised once.
  bool paired;
  const SwitchingKey* key;
};

std::vector<Ciphertext> Square(const Ring& ring, const SquareOperation& operation);

}  // namespace cryptogcn::ckks

// From real slots to a plaintext's integer coefficients, in SEAL's order of slots: slot j is the value at ζ^(3^j).
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace cryptogcn::ckks {

class Encoder {
 public:
  explicit Encoder(size_t degree);

  // N/2 slots, times `scale`, to N coefficients. Throws if one is not below 2^100.
  void Encode(const double* slots, double scale, double* coefficients) const;

  // total += X^(N/2)·other, on coefficients.
  void AddTurned(const double* other, double* total) const;

 private:
  size_t slots_;
  std::vector<uint32_t> places_;
  // The FFT's roots, stage after stage, and ζ^k.
  std::vector<double> root_real_, root_imaginary_, twist_real_, twist_imaginary_;
};

}  // namespace cryptogcn::ckks

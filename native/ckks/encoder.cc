// With real slots x, coefficient k is (2/N)·Σ x·cos(π·e·k/N) over the slots' exponents e. Either e or −e is 4n + 1, so
// this is (2/N)·Re(ζ^k·Σ x_n·ω^(n·k)) for an (N/2)-th root ω: one FFT of half the ring's size. Coefficient N − k is the
// negative of coefficient k.
#include "ckks/encoder.h"

#include <cmath>

#include "ckks/ring.h"

namespace cryptogcn::ckks {
namespace {

void Butterflies(double* __restrict x_real, double* __restrict x_imaginary, double* __restrict y_real,
                 double* __restrict y_imaginary, const double* cosines, const double* sines, size_t count) {
  for (size_t at = 0; at < count; ++at) {
    const double real = y_real[at] * cosines[at] - y_imaginary[at] * sines[at];
    const double imaginary = y_real[at] * sines[at] + y_imaginary[at] * cosines[at];
    y_real[at] = x_real[at] - real;
    y_imaginary[at] = x_imaginary[at] - imaginary;
    x_real[at] += real;
    x_imaginary[at] += imaginary;
  }
}

}  // namespace

Encoder::Encoder(size_t degree)
    : slots_(degree / 2),
      places_(slots_),
      root_real_(slots_),
      root_imaginary_(slots_),
      twist_real_(slots_),
      twist_imaginary_(slots_) {
  size_t exponent = 1;
  for (size_t slot = 0; slot < slots_; ++slot, exponent = exponent * 3 % (2 * degree)) {
    places_[slot] = ReverseBits((exponent % 4 == 1 ? exponent : 2 * degree - exponent) / 4, __builtin_ctzll(slots_));
    twist_real_[slot] = std::cos(M_PI * slot / degree);
    twist_imaginary_[slot] = std::sin(M_PI * slot / degree);
  }
  for (size_t half = 1; half < slots_; half *= 2) {
    for (size_t at = 0; at < half; ++at) {
      root_real_[half + at] = std::cos(M_PI * at / half);
      root_imaginary_[half + at] = std::sin(M_PI * at / half);
    }
  }
}

void Encoder::Encode(const double* slots, double scale, double* coefficients) const {
  double* real = coefficients;
  double* imaginary = coefficients + slots_;
  for (size_t slot = 0; slot < slots_; ++slot) {
    real[places_[slot]] = slots[slot];
    imaginary[slot] = 0;
  }
  for (size_t half = 1; half < slots_; half *= 2) {
    for (size_t x = 0, y = half; x < slots_; x += 2 * half, y += 2 * half) {
      Butterflies(real + x, imaginary + x, real + y, imaginary + y, &root_real_[half], &root_imaginary_[half], half);
    }
  }
  const double factor = scale / slots_;
  for (size_t k = 0; k < slots_; ++k) {
    real[k] = std::rint(factor * (real[k] * twist_real_[k] - imaginary[k] * twist_imaginary_[k]));
    Require(std::abs(real[k]) < 0x1p100, "expected finite slots whose coefficients are below 2^100");
  }
  coefficients[slots_] = 0;
  for (size_t k = 1; k < slots_; ++k) coefficients[2 * slots_ - k] = -coefficients[k];
}

void Encoder::AddTurned(const double* other, double* total) const {
  for (size_t at = 0; at < slots_; ++at) {
    total[at] -= other[slots_ + at];
    total[slots_ + at] += other[at];
  }
}

}  // namespace cryptogcn::ckks

// Batch norm fused with the residual, the activation and the range penalty. Each kernel takes one vector of channels
// down all its rows with that vector's parameters in registers, so the rows should fit the first-level cache.
#include "train/kernels.h"
#include "train/kernels/floats.h"

namespace cryptogcn::train::ISA {
namespace {

// One vector of channels.
struct Column {
  Column(const NormRows& norm, size_t first)
      : first(first), lanes(Least(kLanes, norm.channels - first)), step(norm.channels), end(norm.rows * step) {}

  Floats Parameter(const float* values) const { return values ? Load(values + first, lanes) : Floats{}; }
  void Report(float* sums, size_t row, Floats values) const { Store(sums + row * step + first, values, lanes); }

  // The processor does not foresee the walk down a column, so both fetch the same place in the rows that come next.
  Floats Read(const float* from) const {
    __builtin_prefetch(from + end);
    return Load(from, lanes);
  }
  void Write(float* to, Floats values) const {
    __builtin_prefetch(to + end, 1);
    Store(to, values, lanes);
  }

  const size_t first, lanes, step, end;
};

// Where the row after the one at `at` has its joint bias.
inline size_t NextJoint(const NormRows& norm, size_t at) {
  const size_t next = at + norm.channels, size = norm.joints * norm.channels;
  return next < size ? next : next - size;
}

inline Floats BeyondLimit(Floats u, float limit) { return u - Min(Max(u, Floats{} - limit), Floats{} + limit); }

}  // namespace

void SumMoments(const NormRows& norm, float* sums) {
  for (size_t channel = 0; channel < norm.channels; channel += kLanes) {
    const Column column(norm, channel);
    const Floats mean = column.Parameter(norm.mean);
    Floats sum{}, sum_of_squares{};
    for (size_t at = channel; at < column.end; at += column.step) {
      const Floats deviation = column.Read(norm.input + at) - mean;
      sum += deviation;
      sum_of_squares += deviation * deviation;
    }
    column.Report(sums, kSum, sum);
    column.Report(sums, kSumOfSquares, sum_of_squares);
  }
}

void Activate(const NormRows& given, float* output, float* sums) {
  const NormRows norm = given;  // A copy that no store can alias stays in registers.
  for (size_t channel = 0; channel < norm.channels; channel += kLanes) {
    const Column column(norm, channel);
    const Floats mean = column.Parameter(norm.mean), scale = column.Parameter(norm.inverse_deviation);
    const Floats gamma = column.Parameter(norm.gamma), beta = column.Parameter(norm.beta);
    const Floats a = column.Parameter(norm.a), b = column.Parameter(norm.b), c = column.Parameter(norm.c);
    Floats excess{}, peak{};
    for (size_t at = channel, joint = channel; at < column.end; at += column.step, joint = NextJoint(norm, joint)) {
      const Floats u = (column.Read(norm.input + at) - mean) * scale, beyond = BeyondLimit(u, norm.limit);
      Floats z = gamma * u + beta;
      if (norm.shortcut) z += column.Read(norm.shortcut + at);
      if (norm.joint_bias) z += Load(norm.joint_bias + joint, column.lanes);
      excess += beyond * beyond;
      peak = Max(peak, Max(z, -z));
      column.Write(output + at, norm.a ? (a * z + b) * z + c : Max(Floats{}, z));
    }
    column.Report(sums, kExcess, excess);
    column.Report(sums, kPeak, peak);
  }
}

void ActivateBackward(const NormRows& given, const float* by_output, float by_excess, float* by_u, float* by_shortcut,
                      float* sums) {
  const NormRows norm = given;
  for (size_t channel = 0; channel < norm.channels; channel += kLanes) {
    const Column column(norm, channel);
    const Floats mean = column.Parameter(norm.mean), scale = column.Parameter(norm.inverse_deviation);
    const Floats gamma = column.Parameter(norm.gamma), beta = column.Parameter(norm.beta);
    const Floats twice_a = 2 * column.Parameter(norm.a), b = column.Parameter(norm.b);
    Floats totals[kBackwardSums] = {};
    for (size_t at = channel, joint = channel; at < column.end; at += column.step, joint = NextJoint(norm, joint)) {
      const Floats u = (column.Read(norm.input + at) - mean) * scale, by_y = column.Read(by_output + at);
      Floats z = gamma * u + beta;
      if (norm.shortcut) z += column.Read(norm.shortcut + at);
      if (norm.joint_bias) z += Load(norm.joint_bias + joint, column.lanes);
      const Floats by_z = norm.a ? by_y * (twice_a * z + b) : (z > 0 ? by_y : Floats{});
      const Floats gradient = by_z * gamma + 2 * by_excess * BeyondLimit(u, norm.limit);
      if (norm.shortcut) column.Write(by_shortcut + at, by_z);
      if (norm.joint_bias) {
        float* by_joint_bias = sums + kBackwardSums * norm.channels + joint;
        Store(by_joint_bias, Load(by_joint_bias, column.lanes) + by_z, column.lanes);
      }
      column.Write(by_u + at, gradient);
      totals[kByGamma] += by_z * u;
      totals[kByBeta] += by_z;
      totals[kByA] += by_y * z * z;
      totals[kByB] += by_y * z;
      totals[kByC] += by_y;
      totals[kByU] += gradient;
      totals[kByUTimesU] += gradient * u;
    }
#pragma GCC unroll 8
    for (size_t row = 0; row < kBackwardSums; ++row) column.Report(sums, row, totals[row]);
  }
}

void NormaliseBackward(const NormRows& given, const float* mean_by_u, const float* mean_by_u_times_u, float* by_u) {
  const NormRows norm = given;
  for (size_t channel = 0; channel < norm.channels; channel += kLanes) {
    const Column column(norm, channel);
    const Floats mean = column.Parameter(norm.mean), scale = column.Parameter(norm.inverse_deviation);
    const Floats shift = column.Parameter(mean_by_u), slope = column.Parameter(mean_by_u_times_u);
    for (size_t at = channel; at < column.end; at += column.step) {
      const Floats u = (column.Read(norm.input + at) - mean) * scale;
      column.Write(by_u + at, (column.Read(by_u + at) - shift - slope * u) * scale);
    }
  }
}

}  // namespace cryptogcn::train::ISA

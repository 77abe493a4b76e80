// Batch norm with its activation, over a whole batch. The kernels sum a block of rows in float32, and the blocks' sums
// are added here in float64, in order.
#include "common/isa.h"
#include "train/buffers.h"
#include "train/layers.h"

namespace cryptogcn::train {
namespace {

// body(block, offset of its first value, its sums) for each block of rows. Returns (blocks, sum_rows, channels).
std::vector<float> ForBlocks(const NormRows& norm, size_t sum_rows,
                             const std::function<void(const NormRows&, size_t, float*)>& body) {
  constexpr size_t kBlockFloats = 2048, kFewestRows = 16, kBlocksPerTask = 32;
  // A block holds whole frames, so that it starts with the first joint.
  const size_t frame = std::max<size_t>(1, norm.joints);
  const size_t block_rows = (std::max(kFewestRows, kBlockFloats / norm.channels) + frame - 1) / frame * frame;
  const size_t blocks = (norm.rows + block_rows - 1) / block_rows, width = sum_rows * norm.channels;
  std::vector<float> sums(blocks * width);
  ParallelFor((blocks + kBlocksPerTask - 1) / kBlocksPerTask, [&](size_t task) {
    for (size_t index = task * kBlocksPerTask; index < std::min(blocks, (task + 1) * kBlocksPerTask); ++index) {
      const size_t offset = index * block_rows * norm.channels;
      NormRows block = norm;
      block.rows = std::min(block_rows, norm.rows - index * block_rows);
      block.input += offset;
      if (block.shortcut) block.shortcut += offset;
      body(block, offset, sums.data() + index * width);
    }
  });
  return sums;
}

std::vector<double> AddBlocks(const std::vector<float>& sums, size_t width) {
  std::vector<double> totals(width);
  for (size_t start = 0; start < sums.size(); start += width) {
    for (size_t index = 0; index < width; ++index) totals[index] += sums[start + index];
  }
  return totals;
}

}  // namespace

void Moments(const float* input, size_t rows, size_t channels, float* mean, float* variance) {
  // Measuring from the first row keeps the variance exact where it is small beside the mean.
  NormRows norm{};
  norm.input = norm.mean = input;
  norm.rows = rows;
  norm.channels = channels;
  const auto sum = [](const NormRows& block, size_t, float* sums) { FOR_ACTIVE_ISA(SumMoments)(block, sums); };
  const std::vector<double> totals = AddBlocks(ForBlocks(norm, kMomentSums, sum), kMomentSums * channels);
  for (size_t channel = 0; channel < channels; ++channel) {
    const double shift = totals[kSum * channels + channel] / rows;
    mean[channel] = input[channel] + shift;
    variance[channel] = std::max(totals[kSumOfSquares * channels + channel] / rows - shift * shift, 0.0);
  }
}

NormFigures NormForward(const NormRows& norm, float* output) {
  const std::vector<float> sums = ForBlocks(norm, kForwardSums, [&](const NormRows& block, size_t offset, float* to) {
    FOR_ACTIVE_ISA(Activate)(block, output + offset, to);
  });
  NormFigures figures{};
  for (size_t start = 0; start < sums.size(); start += kForwardSums * norm.channels) {
    for (size_t channel = 0; channel < norm.channels; ++channel) {
      figures.excess += sums[start + kExcess * norm.channels + channel];
      figures.peak = std::max<double>(figures.peak, sums[start + kPeak * norm.channels + channel]);
    }
  }
  return figures;
}

void NormBackward(const NormRows& norm, const float* by_output, float by_excess, float* by_input, float* by_shortcut,
                  float* by_parameters) {
  const size_t channels = norm.channels, sum_rows = kBackwardSums + norm.joints;
  const auto activate = [&](const NormRows& block, size_t offset, float* sums) {
    float* shortcut = by_shortcut ? by_shortcut + offset : nullptr;
    FOR_ACTIVE_ISA(ActivateBackward)(block, by_output + offset, by_excess, by_input + offset, shortcut, sums);
  };
  const std::vector<double> totals = AddBlocks(ForBlocks(norm, sum_rows, activate), sum_rows * channels);
  float* by_joint_bias = std::copy_n(totals.begin(), kByU * channels, by_parameters);
  std::copy(totals.begin() + kBackwardSums * channels, totals.end(), by_joint_bias);
  std::vector<float> means(totals.size());
  for (size_t index = 0; index < totals.size(); ++index) means[index] = totals[index] / norm.rows;
  ForBlocks(norm, 0, [&](const NormRows& block, size_t offset, float*) {
    FOR_ACTIVE_ISA(NormaliseBackward)(block, &means[kByU * channels], &means[kByUTimesU * channels], by_input + offset);
  });
}

}  // namespace cryptogcn::train

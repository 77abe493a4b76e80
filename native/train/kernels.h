// The vectorised inner loops of training, in float32. Each runs on one thread; layers.h shares the work out.
// No kernel reads or writes outside the rows and columns that it is given.
#pragma once

#include <cstddef>

namespace cryptogcn::train {

// A matrix, or a run of matrices `segment` floats apart. The steps are in floats.
struct Operand {
  const float* values;
  ptrdiff_t row, column, segment;
};

// result = start + Σ_segment left · right, of shapes (rows, depth) · (depth, columns). `right.column` must be 1.
// `result` and `start` are dense; `start` may be `result` itself, or null for zeros.
struct Product {
  Operand left, right;
  ptrdiff_t rows, depth, columns, segments;
  const float* start;
  float* result;
};

// One entry of the adjacency matrices. `source` is a joint, `target` is joint · partitions + partition.
struct Edge {
  size_t source, target;
  float weight;
};

// Edges, and the frames that they act on: (frames, joints, channels) → (frames, joints · partitions, channels).
struct GraphFrames {
  const Edge* edges;
  size_t edge_count, frames, joints, partitions, channels;
};

// Batch norm, a residual and an activation over (rows, channels):
//   u = (x − mean) · inverse_deviation,  z = gamma · u + beta + shortcut + joint_bias,  y = a · z² + b · z + c.
// The excess is Σ (|u| − limit)² over the values beyond the limit. Where `a` is null, y = max(z, 0).
// `shortcut` may be null. So may `joint_bias`, and `joints` is then 0; it is (joints, channels), repeated down the
// rows.
struct NormRows {
  const float *input, *shortcut, *joint_bias;
  const float *mean, *inverse_deviation, *gamma, *beta, *a, *b, *c;
  float limit;
  size_t rows, channels, joints;
};

// The kernels on NormRows write one row of sums over their rows for each of these.
enum MomentSum { kSum, kSumOfSquares, kMomentSums };
enum ForwardSum { kExcess, kPeak, kForwardSums };
enum BackwardSum { kByGamma, kByBeta, kByA, kByB, kByC, kByU, kByUTimesU, kBackwardSums };

#define DECLARE_TRAIN_KERNELS(isa)                                                                                   \
  namespace isa {                                                                                                    \
  void Multiply(const Product& product);                                                                             \
  void Gather(const GraphFrames& graph, const float* input, float* gathered);                                        \
  /* Writes the input's gradient, and adds to that of each edge's weight. */                                         \
  void Scatter(const GraphFrames& graph, const float* input, const float* by_gathered, float* by_input,              \
               float* by_edge);                                                                                      \
  /* Sums of x − mean and of its square, where `mean` need only be near the mean. */                               \
  void SumMoments(const NormRows& norm, float* sums);                                                                \
  /* kPeak is not a sum: it is the largest |z|. */                                                                   \
  void Activate(const NormRows& norm, float* output, float* sums);                                                   \
  /* Writes the gradients by u and by the shortcut. That by the joint bias is added to rows after the sums. */       \
  void ActivateBackward(const NormRows& norm, const float* by_output, float by_excess, float* by_u,                  \
                        float* by_shortcut, float* sums);                                                            \
  /* Turns the gradient by u into that by x, given each channel's means of by_u and of by_u · u over the batch. */  \
  void NormaliseBackward(const NormRows& norm, const float* mean_by_u, const float* mean_by_u_times_u, float* by_u); \
  }

DECLARE_TRAIN_KERNELS(portable)
DECLARE_TRAIN_KERNELS(avx2)
DECLARE_TRAIN_KERNELS(avx512)

#undef DECLARE_TRAIN_KERNELS

}  // namespace cryptogcn::train

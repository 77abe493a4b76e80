// The negacyclic number-theoretic transform, as a depth-first recursion of radix-4 passes, so that all but the first
// pass run in the L1 cache. Node n of the recursion uses root n, and has the children 2n and 2n + 1.
//
// Bounds. A forward butterfly adds at most q/2 + |x|·q·2^-53 to a value x. For q ≤ 2^48 sixteen stages stay under 12q,
// within the 2^52 that Multiply takes, so nothing is reduced on the way. For larger primes each pass reduces the
// inputs that it does not multiply, which keeps values under 2q. The inverse reduces every sum, and stays under q.
#include "ckks/kernels/shuffles.h"

namespace cryptogcn::ckks::ISA {
namespace {

constexpr double kLargestLazyPrime = 0x1p48;

// Blocks of this many coefficients fit the L1 cache, and are finished pass by pass.
constexpr size_t kBlock = 2048;

KERNEL_INLINE void Forward(const Field& field, Vec& x, Vec& y, Vec root) {
  const Vec product = field.Multiply(y, root);
  y = x - product;
  x = x + product;
}

KERNEL_INLINE void Inverse(const Field& field, Vec& x, Vec& y, Vec root) {
  const Vec difference = x - y;
  x = x + y;
  y = field.Multiply(difference, root);
}

// Pairs of vectors that a leaf works on side by side, to hide the latency of a butterfly.
constexpr size_t kPairs = 4;

// The stages with partners kRun or fewer lanes apart. `node` is that of the first pair's 2·kLanes coefficients.
template <size_t kRun, bool kReduce>
KERNEL_INLINE void ForwardInside(const Field& field, const double* roots, size_t node, Vec* x, Vec* y) {
  for (size_t pair = 0; pair < kPairs; ++pair) {
    Exchange<kRun>(x[pair], y[pair]);
    if (kReduce && kRun == 2) x[pair] = field.Reduce(x[pair]);
    Forward(field, x[pair], y[pair], Spread<kRun>(roots + (node + pair) * (kLanes / kRun)));
  }
  if constexpr (kRun > 1) ForwardInside<kRun / 2, kReduce>(field, roots, node, x, y);
}

template <size_t kRun>
KERNEL_INLINE void InverseInside(const Field& field, const double* roots, size_t node, Vec* x, Vec* y) {
  for (size_t pair = 0; pair < kPairs; ++pair) {
    Inverse(field, x[pair], y[pair], Spread<kRun>(roots + (node + pair) * (kLanes / kRun)));
    x[pair] = field.Reduce(x[pair]);
    Exchange<kRun>(x[pair], y[pair]);
  }
  if constexpr (2 * kRun < kLanes) InverseInside<2 * kRun>(field, roots, node, x, y);
}

// The last stages, on nodes of 2·kLanes coefficients from `node` on.
template <bool kReduce>
void ForwardLeaves(const NttTables& tables, double* values, size_t length, size_t node, Subtraction then) {
  const Field field(tables.modulus);
  const double* roots = tables.roots;
  const auto finish = [&](size_t at, Vec value) __attribute__((always_inline)) {
    if (!then.row) return Store(values + at, field.Reduce(value));
    __builtin_prefetch(then.row + at + kBlock / 2, 1, 2);
    const Vec difference = Load(then.row + at) - value;
    Store(then.row + at, field.Reduce(then.factor == 1 ? difference : field.Multiply(difference, Splat(then.factor))));
  };
  for (double* at = values; at < values + length; at += kPairs * 2 * kLanes, node += kPairs) {
    Vec x[kPairs], y[kPairs];
    for (size_t pair = 0; pair < kPairs; ++pair) {
      x[pair] = Load(at + 2 * pair * kLanes);
      y[pair] = Load(at + (2 * pair + 1) * kLanes);
      if (kReduce) x[pair] = field.Reduce(x[pair]);
      Forward(field, x[pair], y[pair], Splat(roots[node + pair]));
    }
    ForwardInside<kLanes / 2, kReduce>(field, roots, node, x, y);
    for (size_t pair = 0; pair < kPairs; ++pair) {
      Interleave(x[pair], y[pair]);
      finish(at - values + 2 * pair * kLanes, x[pair]);
      finish(at - values + (2 * pair + 1) * kLanes, y[pair]);
    }
  }
}

void InverseLeaves(const NttTables& tables, const double* in, double* out, size_t length, size_t node) {
  const Field field(tables.modulus);
  const double* roots = tables.inverse_roots;
  for (size_t at = 0; at < length; at += kPairs * 2 * kLanes, node += kPairs) {
    Vec x[kPairs], y[kPairs];
    for (size_t pair = 0; pair < kPairs; ++pair) {
      x[pair] = Load(in + at + 2 * pair * kLanes);
      y[pair] = Load(in + at + (2 * pair + 1) * kLanes);
      Deinterleave(x[pair], y[pair]);
    }
    InverseInside<1>(field, roots, node, x, y);
    for (size_t pair = 0; pair < kPairs; ++pair) {
      Inverse(field, x[pair], y[pair], Splat(roots[node + pair]));
      Store(out + at + 2 * pair * kLanes, field.Reduce(x[pair]));
      Store(out + at + (2 * pair + 1) * kLanes, y[pair]);
    }
  }
}

// The inputs seldom lie in the cache.
constexpr size_t kAhead = 128;

// kCount vectors of a mix, `stride` apart.
template <size_t kCount>
KERNEL_INLINE void Read(const Field& field, const Mix& in, size_t at, size_t stride, Vec* x) {
  const auto load = [&](const double* row, size_t part) __attribute__((always_inline)) {
    __builtin_prefetch(row + at + part * stride + kAhead);
    return Load(row + at + part * stride);
  };
  for (size_t part = 0; part < kCount; ++part) x[part] = in.row ? load(in.row, part) : Vec{};
  for (size_t term = 0; term < in.count; ++term) {
    for (size_t part = 0; part < kCount; ++part) {
      x[part] += field.Multiply(load(in.rows[term], part), Splat(in.factors[term]));
      if (term % 4 == 3) x[part] = field.Reduce(x[part]);
    }
  }
}

// Two stages on each node of `size` coefficients, from `node` on. They are read from `in`, or without it from `out`.
template <bool kReduce, bool kMixed = false>
void ForwardPass(const NttTables& tables, double* out, size_t length, size_t size, size_t node, Mix in = {}) {
  const Field field(tables.modulus);
  const size_t quarter = size / 4;
  for (size_t start = 0; start < length; start += size, ++node) {
    const Vec root = Splat(tables.roots[node]);
    const Vec left = Splat(tables.roots[2 * node]), right = Splat(tables.roots[2 * node + 1]);
    for (size_t at = start; at < start + quarter; at += kLanes) {
      Vec x[4];
      if constexpr (kMixed) {
        Read<4>(field, in, at, quarter, x);
      } else {
        for (size_t part = 0; part < 4; ++part) x[part] = Load(out + at + part * quarter);
      }
      if (kReduce) x[0] = field.Reduce(x[0]), x[1] = field.Reduce(x[1]);
      Forward(field, x[0], x[2], root);
      Forward(field, x[1], x[3], root);
      Forward(field, x[0], x[1], left);
      Forward(field, x[2], x[3], right);
      for (size_t part = 0; part < 4; ++part) Store(out + at + part * quarter, x[part]);
    }
  }
}

void InversePass(const NttTables& tables, double* values, size_t length, size_t size, size_t node) {
  const Field field(tables.modulus);
  const size_t quarter = size / 4;
  for (size_t start = 0; start < length; start += size, ++node) {
    const Vec root = Splat(tables.inverse_roots[node]);
    const Vec left = Splat(tables.inverse_roots[2 * node]), right = Splat(tables.inverse_roots[2 * node + 1]);
    for (size_t at = start; at < start + quarter; at += kLanes) {
      Vec x[4];
      for (size_t part = 0; part < 4; ++part) x[part] = Load(values + at + part * quarter);
      Inverse(field, x[0], x[1], left);
      Inverse(field, x[2], x[3], right);
      Inverse(field, x[0], x[2], root);
      Inverse(field, x[1], x[3], root);
      x[0] = field.Reduce(x[0]), x[1] = field.Reduce(x[1]);
      for (size_t part = 0; part < 4; ++part) Store(values + at + part * quarter, x[part]);
    }
  }
}

KERNEL_INLINE Subtraction From(Subtraction then, size_t first) {
  return {then.row ? then.row + first : nullptr, then.factor};
}

template <bool kReduce>
void ForwardNode(const NttTables& tables, double* values, size_t length, size_t node, Subtraction then) {
  if (length > kBlock) {
    ForwardPass<kReduce>(tables, values, length, length, node);
    for (size_t part = 0, first = 0; part < 4; ++part, first += length / 4) {
      ForwardNode<kReduce>(tables, values + first, length / 4, 4 * node + part, From(then, first));
    }
    return;
  }
  for (size_t size = length; size > 2 * kLanes; size /= 4, node *= 4) {
    ForwardPass<kReduce>(tables, values, length, size, node);
  }
  ForwardLeaves<kReduce>(tables, values, length, node, then);
}

void InverseNode(const NttTables& tables, const double* in, double* out, size_t length, size_t node) {
  if (length > kBlock) {
    for (size_t part = 0; part < 4; ++part) {
      InverseNode(tables, in + part * (length / 4), out + part * (length / 4), length / 4, 4 * node + part);
    }
    InversePass(tables, out, length, length, node);
    return;
  }
  InverseLeaves(tables, in, out, length, node * (length / (2 * kLanes)));
  for (size_t size = 8 * kLanes; size <= length; size *= 4)
    InversePass(tables, out, length, size, node * (length / size));
}

// Whether radix-4 passes alone lead from the whole row to the leaves. If not, one radix-2 pass comes first.
bool HasEvenDepth(size_t degree) { return __builtin_ctzll(degree / (2 * kLanes)) % 2 == 0; }

}  // namespace

void ForwardNtt(const NttTables& tables, const Mix& in, double* out, Subtraction then) {
  const size_t parts = HasEvenDepth(tables.degree) ? 4 : 2;
  const size_t length = tables.degree / parts;
  if (parts == 4) {
    ForwardPass<true, true>(tables, out, tables.degree, tables.degree, 1, in);
  } else {
    const Field field(tables.modulus);
    const Vec root = Splat(tables.roots[1]);
    for (size_t at = 0; at < length; at += kLanes) {
      Vec x[2];
      Read<2>(field, in, at, length, x);
      x[0] = field.Reduce(x[0]);
      Forward(field, x[0], x[1], root);
      Store(out + at, x[0]);
      Store(out + at + length, x[1]);
    }
  }
  const auto finish = tables.modulus.value > kLargestLazyPrime ? ForwardNode<true> : ForwardNode<false>;
  for (size_t part = 0; part < parts; ++part)
    finish(tables, out + part * length, length, parts + part, From(then, part * length));
}

void InverseNtt(const NttTables& tables, const double* in, double* out) {
  const Field field(tables.modulus);
  const size_t half = tables.degree / 2;
  const bool even = HasEvenDepth(tables.degree);
  if (even) {
    InverseNode(tables, in, out, tables.degree, 1);
  } else {
    for (size_t part = 0; part < 2; ++part) InverseNode(tables, in + part * half, out + part * half, half, 2 + part);
  }
  const Vec root = Splat(tables.inverse_roots[1]), factor = Splat(tables.inverse_degree);
  for (size_t at = 0; at < half; at += kLanes) {
    Vec x = Load(out + at), y = Load(out + at + half);
    if (!even) Inverse(field, x, y, root);
    Store(out + at, field.Centre(field.Multiply(x, factor)));
    Store(out + at + half, field.Centre(field.Multiply(y, factor)));
  }
}

}  // namespace cryptogcn::ckks::ISA

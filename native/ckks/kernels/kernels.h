// The vector kernels. A residue is an integer held exactly in a double, and a row is the N residues of one polynomial
// modulo one prime q < 2^50. A residue is "reduced" when its size is at most q/2, give or take a few units.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cryptogcn::ckks {

constexpr int kMaxPrimeBits = 50;

struct Modulus {
  double value;
  double inverse;
};

// Powers of the primitive 2N-th root, and of its inverse, in bit-reversed order.
struct NttTables {
  size_t degree;
  Modulus modulus;
  const double* roots;
  const double* inverse_roots;
  double inverse_degree;
};

// The input of an NTT: `row`, which may be null, plus Σ factors[k]·rows[k]. Alone, `row` may reach 2^52. In a sum, all
// rows are at most 2^49 and the factors are reduced.
struct Mix {
  const double* row;
  const double* const* rows;
  const double* factors;
  size_t count;
};

// Where `row` is given, an NTT's result is not stored, but makes it (row − result)·factor.
struct Subtraction {
  double* row;
  double factor;
};

// One term of a dot product: a row that multiplies both polynomials of a pair.
struct Product {
  const double* factor;
  const double* pair[2];
};

// An operand of a matrix product: a sum of rows, less some more rows, times 2^(16·place).
struct MatrixColumn {
  uint32_t first;
  uint8_t added, subtracted, place;
};

// Pairs of columns whose products are summed in 32 bits.
struct MatrixSegment {
  uint32_t first_pair, pairs;
};

// A row for each of the matrix's, which the product is written to or added to.
struct MatrixTarget {
  double* const* rows;
  bool adds;
};

struct MatrixProduct {
  // (block of kMatrixRows rows, pair of columns, row): two 16-bit weights in a word.
  const uint32_t* weights;
  size_t matrix_rows, pairs;
  int limbs, limb_bits;
  // The segments that are not zero, their columns one after another, and the rows that those name.
  const MatrixSegment* segments;
  size_t segment_count, used_pairs, row_count;
  const MatrixColumn* columns;
  const double* const* rows;
  const MatrixTarget* targets;
  size_t target_count;
};

// The tile that the next call will read.
struct Upcoming {
  const double* const* rows;
  size_t count, first;
};

// Coefficients that one call of MultiplyMatrix covers, and the rows of its register block on every instruction set.
constexpr size_t kMatrixTile = 64;
constexpr size_t kMatrixRows = 6;
constexpr int kMaxLimbs = 4;

#define DECLARE_CKKS_KERNELS                                                                                             \
  /* Coefficients to reduced evaluations, in SEAL's order. `out` may be a row of `in`. */                                \
  void ForwardNtt(const NttTables& tables, const Mix& in, double* out, Subtraction then);                                \
  /* Reduced evaluations to coefficients in exactly [−(q−1)/2, (q−1)/2]. `out` may be `in`. */                     \
  void InverseNtt(const NttTables& tables, const double* in, double* out);                                               \
  /* out[p][i] = addend[p][first + i] + Σ factor[first + i]·pair[p][first + i] for i < length. Addends may be null. */ \
  /* Meanwhile it fetches the coefficients `ahead` further on, as it reads more rows than the hardware follows. */       \
  void Dot(Modulus modulus, const Product* products, size_t count, const double* const* addend, size_t first,            \
           size_t length, double* const* out, ptrdiff_t ahead);                                                          \
  /* The same without addends, where each factor is one residue for all coefficients. */                                 \
  void DotScalars(Modulus modulus, const Product* products, size_t count, size_t first, size_t length,                   \
                  double* const* out);                                                                                   \
  /* out[i] = in[sources[i] mod length]. Each aligned run of 8 sources must lie in one aligned run of 8. */              \
  /* With `stream`, `out` is aligned, and written past the cache. Other threads see it after FinishStreaming. */         \
  void Permute(const double* in, const uint32_t* sources, size_t length, double* out, bool stream);                      \
  void FinishStreaming();                                                                                                \
  /* out = addend + factor·in, for |in| and |addend| below 2^51 and a reduced factor. The addend may be null. */        \
  void MultiplyAdd(Modulus modulus, const double* in, double factor, const double* addend, size_t length,                \
                   double* out);                                                                                         \
  /* row = (row − correction)·factor. */                                                                              \
  void SubtractAndScale(Modulus modulus, const double* correction, double factor, size_t length, double* row);           \
  /* Reduces integers below 2^100. */                                                                                    \
  void ReduceLarge(Modulus modulus, const double* in, size_t length, double* out);                                       \
  /* Centres exactly, in [−(q−1)/2, (q−1)/2]. */                                                                   \
  void Centre(Modulus modulus, size_t length, double* row);                                                              \
  /* The parts of (c0 + c1·s)(c0 + shift + c1·s) that go with 1 and s. A null shift row means `constant`. */           \
  void SquareLow(Modulus modulus, const double* const* in, const double* shift, double constant, size_t length,          \
                 double* const* out);                                                                                    \
  /* out = in². */                                                                                                      \
  void SquareRow(Modulus modulus, const double* in, size_t length, double* out);                                         \
  /* On kMatrixTile coefficients from `first`. `scratch` is aligned, with a word for each coefficient, limb and pair.    \
   */                                                                                                                    \
  void MultiplyMatrix(Modulus modulus, const MatrixProduct& product, size_t first, const Upcoming& upcoming,             \
                      void* scratch);

namespace portable {
DECLARE_CKKS_KERNELS
}
namespace avx2 {
DECLARE_CKKS_KERNELS
}
namespace avx512 {
DECLARE_CKKS_KERNELS
}

}  // namespace cryptogcn::ckks

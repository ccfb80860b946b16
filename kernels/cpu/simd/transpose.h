// From a row per individual to an individual per 16-bit lane, and back.
#pragma once
#include "vectors.h"

namespace rcpsp::TARGET {

constexpr int SQUARE = 8;  // the side of the blocks that are transposed: 16-bit values in 128 bits

// The path's widest vector. It is shuffled as separate parts of eight lanes.
typedef u16 Column __attribute__((vector_size(VECTOR_BITS / 8)));

// The lanes of two vectors in turn, from the low and from the high half of each part.
DEVICE void zip(Shorts8 a, Shorts8 b, Shorts8* zipped) {
  zipped[0] = SHUFFLE(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
  zipped[1] = SHUFFLE(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

// `stacked` takes its parts from the addresses `row(i)`, `row(i + 8)` and so on.
#if VECTOR_BITS == 512

DEVICE void zip(Column a, Column b, Column* zipped) {
  zipped[0] = Column(_mm512_unpacklo_epi16(__m512i(a), __m512i(b)));
  zipped[1] = Column(_mm512_unpackhi_epi16(__m512i(a), __m512i(b)));
}

template <class Row>
DEVICE Column stacked(Row row, int i) {
  __m512i all = _mm512_castsi128_si512(load<__m128i>(row(i)));
  all = _mm512_maskz_inserti32x4(-1, all, load<__m128i>(row(i + 8)), 1);
  all = _mm512_maskz_inserti32x4(-1, all, load<__m128i>(row(i + 16)), 2);
  return Column(_mm512_maskz_inserti32x4(-1, all, load<__m128i>(row(i + 24)), 3));
}

#elif VECTOR_BITS == 256

DEVICE void zip(Column a, Column b, Column* zipped) {
  zipped[0] = Column(_mm256_unpacklo_epi16(__m256i(a), __m256i(b)));
  zipped[1] = Column(_mm256_unpackhi_epi16(__m256i(a), __m256i(b)));
}

template <class Row>
DEVICE Column stacked(Row row, int i) {
  return Column(_mm256_set_m128i(load<__m128i>(row(i + 8)), load<__m128i>(row(i))));
}

#else

template <class Row>
DEVICE Column stacked(Row row, int i) {
  return load<Column>(row(i));
}

#endif

// Three perfect shuffles of 64 items exchange the two digits of their octal index.
template <class V>
DEVICE void transpose_parts(V (&a)[8]) {
#pragma GCC unroll 3
  for (int round = 0; round < 3; ++round) {
    V b[8];
    for (int i = 0; i < 4; ++i) zip(a[i], a[i + 4], b + 2 * i);
    for (int i = 0; i < 8; ++i) a[i] = b[i];
  }
}

// Gives lane i of the columns the eight values at `row(i)`.
template <class Row>
DEVICE void read_columns(Row row, Column (&columns)[8]) {
#pragma GCC unroll 8
  for (int i = 0; i < 8; ++i) columns[i] = stacked(row, i);
  transpose_parts(columns);
}

// Transposes a matrix whose sides are multiples of SQUARE.
template <class To>
DEVICE void transpose(const u16* from, int from_stride, To* to, int to_stride, int rows,
                      int columns) {
  typedef To Words __attribute__((vector_size(8 * sizeof(To))));
  for (int row = 0; row < rows; row += 8)
    for (int column = 0; column < columns; column += 8) {
      Shorts8 a[8];
      for (int i = 0; i < 8; ++i) a[i] = load<Shorts8>(from + (row + i) * from_stride + column);
      transpose_parts(a);
      for (int i = 0; i < 8; ++i) {
        const Words wide = __builtin_convertvector(a[i], Words);
        __builtin_memcpy(to + (column + i) * to_stride + row, &wide, sizeof wide);
      }
    }
}

}  // namespace rcpsp::TARGET

// Vectors of 32-bit lanes, as wide as the path allows.
#pragma once
#include "vectors.h"

namespace rcpsp::TARGET {

constexpr int WORD_LANES = VECTOR_BITS / 32;

typedef i32 Words __attribute__((vector_size(VECTOR_BITS / 8)));
typedef u32 UnsignedWords __attribute__((vector_size(VECTOR_BITS / 8)));
typedef float Floats __attribute__((vector_size(VECTOR_BITS / 8)));
typedef u16 HalfWords __attribute__((vector_size(VECTOR_BITS / 16)));

#if VECTOR_BITS == 512

DEVICE u32 least_word(UnsignedWords words) {
  Words4 quarters[4];
  store(quarters, words);
  Words4 a =
      lanewise_min(lanewise_min(quarters[0], quarters[1]), lanewise_min(quarters[2], quarters[3]));
  a = lanewise_min(a, SHUFFLE(a, a, 2, 3, 0, 1));
  return lanewise_min(a[0], a[1]);
}

// The lanes in which some resource has too little to spare. A word has a byte for each resource.
DEVICE __mmask16 lanes_lacking(UnsignedWords spare, UnsignedWords demand) {
  const __m512i shortage = _mm512_subs_epu8(__m512i(demand), __m512i(spare));
  return _mm512_test_epi32_mask(shortage, shortage);
}

#endif

// Gives each lane of `count` vectors the values of one row. They go to every `step`th of `vectors`.
DEVICE void interleave(const u32* const* rows, int offset, int count, Words* vectors, int step) {
  const long stride = step * WORD_LANES;
  u32* to = reinterpret_cast<u32*>(vectors);
  const int whole = count / 4 * 4;
  for (int lane = 0; lane < WORD_LANES; lane += 4) {
    const u32 *p = rows[lane] + offset, *q = rows[lane + 1] + offset;
    const u32 *r = rows[lane + 2] + offset, *s = rows[lane + 3] + offset;
    for (long i = 0; i < whole; i += 4) {
      const Words4 a = load<Words4>(p + i), b = load<Words4>(q + i), c = load<Words4>(r + i),
                   d = load<Words4>(s + i);
      const Words4 ab0 = SHUFFLE(a, b, 0, 4, 1, 5), ab1 = SHUFFLE(a, b, 2, 6, 3, 7);
      const Words4 cd0 = SHUFFLE(c, d, 0, 4, 1, 5), cd1 = SHUFFLE(c, d, 2, 6, 3, 7);
      u32* at = to + i * stride + lane;
      store(at, SHUFFLE(ab0, cd0, 0, 1, 4, 5));
      store(at + stride, SHUFFLE(ab0, cd0, 2, 3, 6, 7));
      store(at + 2 * stride, SHUFFLE(ab1, cd1, 0, 1, 4, 5));
      store(at + 3 * stride, SHUFFLE(ab1, cd1, 2, 3, 6, 7));
    }
    for (int i = whole; i < count; ++i)
      store(to + i * stride + lane, Words4{p[i], q[i], r[i], s[i]});
  }
}

}  // namespace rcpsp::TARGET

// Vectors of 32-bit lanes, as wide as the path allows. The portable path has only those that choose
// a candidate: a profile in bits needs more lanes than its four to pay.
#pragma once
#include "vectors.h"

namespace rcpsp::TARGET {

constexpr int WORD_LANES = VECTOR_BITS / 32;

typedef i32 Words __attribute__((vector_size(VECTOR_BITS / 8)));
typedef u32 UnsignedWords __attribute__((vector_size(VECTOR_BITS / 8)));
typedef float Floats __attribute__((vector_size(VECTOR_BITS / 8)));
typedef u16 HalfWords __attribute__((vector_size(VECTOR_BITS / 16)));

// Shifts by 32 or more give 0. `majority` is the carry of adding three bits. `leading_zeros` may
// give anything that is not negative for 0. `where_set` keeps the lanes whose flags have that bit.
// `offer_where_at_most` raises `best`, at least -1, to `offer` in the lanes where `a` is at most
// `b`, and where that is a gain, sets `winner` to `tag`.
#if VECTOR_BITS == 512

DEVICE Words shift_left(Words a, Words by) {
  return Words(_mm512_maskz_sllv_epi32(-1, __m512i(a), __m512i(by)));
}
DEVICE Words shift_right(Words a, Words by) {
  return Words(_mm512_maskz_srlv_epi32(-1, __m512i(a), __m512i(by)));
}
DEVICE bool any_above(Words a, Words b) { return _mm512_cmpgt_epi32_mask(__m512i(a), __m512i(b)); }
DEVICE u32 lanes_equal(Words a, int b) {
  return _mm512_cmpeq_epi32_mask(__m512i(a), _mm512_set1_epi32(b));
}
DEVICE Words leading_zeros(Words a) { return Words(_mm512_lzcnt_epi32(__m512i(a))); }

DEVICE Words majority(Words a, Words b, Words c) {
  return Words(_mm512_ternarylogic_epi32(__m512i(a), __m512i(b), __m512i(c), 0xE8));
}

DEVICE Words where_set(Words flags, int bit, Words value) {
  const __mmask16 set = _mm512_test_epi32_mask(__m512i(flags), _mm512_set1_epi32(1u << bit));
  return Words(_mm512_maskz_mov_epi32(set, __m512i(value)));
}

// GCC would load the count apart, in the hottest loop of a priority pass.
DEVICE Words shift_left(Words a, const i32* by) {
  Words shifted;
  asm("vpsllvd %2%{1to16%}, %1, %0" : "=v"(shifted) : "v"(a), "m"(*by));
  return shifted;
}

DEVICE Words neither(Words a, Words b) {
  return Words(_mm512_ternarylogic_epi32(__m512i(a), __m512i(b), __m512i(b), 0x01));
}

DEVICE void offer_where_at_most(Words a, Words b, Words offer, Words tag, Words& best,
                                Words& winner) {
  const __mmask16 open = _mm512_cmple_epi32_mask(__m512i(a), __m512i(b));
  const __mmask16 gains = _mm512_mask_cmpgt_epi32_mask(open, __m512i(offer), __m512i(best));
  best = Words(_mm512_mask_max_epi32(__m512i(best), open, __m512i(best), __m512i(offer)));
  winner = Words(_mm512_mask_mov_epi32(__m512i(winner), gains, __m512i(tag)));
}

#else

DEVICE bool any_above(Words a, Words b) { return any_set(Bytes(a > b)); }

DEVICE void offer_where_at_most(Words a, Words b, Words offer, Words tag, Words& best,
                                Words& winner) {
  offer |= a > b;
  winner = offer > best ? tag : winner;
  best = lanewise_max(best, offer);
}

#endif
#if VECTOR_BITS == 128

DEVICE u32 lanes_equal(Words a, int b) {
  return bits_of_lanes(narrowed(Words4(a == b), Words4{}), Shorts{});
}

#elif VECTOR_BITS == 256

DEVICE Words shift_left(Words a, Words by) {
  return Words(_mm256_sllv_epi32(__m256i(a), __m256i(by)));
}
DEVICE Words shift_right(Words a, Words by) {
  return Words(_mm256_srlv_epi32(__m256i(a), __m256i(by)));
}
DEVICE u32 lanes_equal(Words a, int b) { return _mm256_movemask_ps(__m256(a == b)); }
DEVICE Words majority(Words a, Words b, Words c) { return (a & (b | c)) | (b & c); }

DEVICE Words shift_left(Words a, const i32* by) { return shift_left(a, Words{} + *by); }
DEVICE Words where_set(Words flags, int bit, Words value) {
  return Words(UnsignedWords(flags) << (31 - bit)) >> 31 & value;
}
DEVICE Words neither(Words a, Words b) { return ~(a | b); }

// The exponent of a float. Clearing the bit below the highest keeps it from being rounded up, and
// a set sign bit gives an exponent that saturates.
DEVICE Words leading_zeros(Words a) {
  const Floats value = __builtin_convertvector(a & ~Words(UnsignedWords(a) >> 1), Floats);
  return Words(_mm256_subs_epu16(_mm256_set1_epi32(127 + 31), __m256i(UnsignedWords(value) >> 23)));
}

#endif

// Gives each lane of `count` vectors the values of one row.
DEVICE void interleave(const u32* const* rows, int offset, int count, Words* vectors) {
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
      u32* at = to + i * WORD_LANES + lane;
      store(at, SHUFFLE(ab0, cd0, 0, 1, 4, 5));
      store(at + WORD_LANES, SHUFFLE(ab0, cd0, 2, 3, 6, 7));
      store(at + 2 * WORD_LANES, SHUFFLE(ab1, cd1, 0, 1, 4, 5));
      store(at + 3 * WORD_LANES, SHUFFLE(ab1, cd1, 2, 3, 6, 7));
    }
    for (int i = whole; i < count; ++i)
      store(to + i * WORD_LANES + lane, Words4{p[i], q[i], r[i], s[i]});
  }
}

}  // namespace rcpsp::TARGET

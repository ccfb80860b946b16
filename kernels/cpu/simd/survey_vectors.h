// The vectors of a survey, which has 16 lanes on AVX2 and AVX-512 alike. On AVX2 its 32-bit values
// take two registers, which share the look-ups and the branches that one alone would have to pay.
#pragma once
#include "windows.h"
#include "word_vectors.h"

namespace rcpsp::TARGET {

constexpr int SURVEYED = 16;  // lanes, so that `Shorts` has one for each
constexpr int SURVEY_PARTS = SURVEYED / WORD_LANES;

struct Wide {
  Words parts[SURVEY_PARTS];

  static DEVICE Wide all(int value);
  DEVICE i32& operator[](long lane) { return reinterpret_cast<i32*>(parts)[lane]; }
};

// Applies an operation on `Words` to each part.
template <class Operation, class... Operands>
DEVICE Wide by_parts(Operation operation, const Operands&... operands) {
  Wide result;
#pragma GCC unroll 2
  for (int p = 0; p < SURVEY_PARTS; ++p) result.parts[p] = Words(operation(operands.parts[p]...));
  return result;
}

// Defines a function of two `Wide`s by what it makes of their parts a and b.
#define BY_PARTS(name, expression)                                      \
  DEVICE Wide name(const Wide& x, const Wide& y) {                      \
    return by_parts([](Words a, Words b) { return expression; }, x, y); \
  }

DEVICE Wide Wide::all(int value) {
  return by_parts([&] { return Words{} + value; });
}

BY_PARTS(operator&, (a & b))
BY_PARTS(operator|, a | b)
BY_PARTS(operator^, a ^ b)
BY_PARTS(operator+, a + b)
BY_PARTS(operator-, a - b)
BY_PARTS(lanewise_min, a < b ? a : b)
BY_PARTS(lanewise_max, a > b ? a : b)

DEVICE Wide operator~(const Wide& x) {
  return by_parts([](Words a) { return ~a; }, x);
}

// The lanes whose flags have that bit keep their value, and the others become 0.
DEVICE Wide where_set(const Wide& flags, int bit, const Wide& value) {
  const auto spread = [bit](Words a) { return Words(UnsignedWords(a) << (31 - bit)) >> 31; };
  return by_parts(spread, flags) & value;
}

// Shifts by 32 or more give 0. `majority` is the carry of adding three bits. `leading_zeros` may
// give anything that is not negative for 0.
//
// `share_bits` and `at_most` make a `Condition`, which holds in some lanes. `offer` raises `best`,
// which is at least -1, in those lanes, and returns where that is a gain. `either` picks by it.
#if VECTOR_BITS == 512

BY_PARTS(shift_left, _mm512_maskz_sllv_epi32(-1, __m512i(a), __m512i(b)))
BY_PARTS(shift_right, _mm512_maskz_srlv_epi32(-1, __m512i(a), __m512i(b)))

DEVICE __m512i raw(const Wide& x) { return __m512i(x.parts[0]); }

DEVICE Wide leading_zeros(const Wide& x) { return {Words(_mm512_lzcnt_epi32(raw(x)))}; }

DEVICE Wide majority(const Wide& a, const Wide& b, const Wide& c) {
  return {Words(_mm512_ternarylogic_epi32(raw(a), raw(b), raw(c), 0xE8))};
}

// GCC would load the count apart, in the hottest loop of a priority pass.
DEVICE Wide shift_left(const Wide& x, const i32* by) {
  Words shifted;
  asm("vpsllvd %2%{1to16%}, %1, %0" : "=v"(shifted) : "v"(x.parts[0]), "m"(*by));
  return {shifted};
}

DEVICE Wide widened(Shorts values) {
  return {Words(_mm512_maskz_cvtepu16_epi32(-1, __m256i(values)))};
}
DEVICE Shorts narrowed(const Wide& x) { return Shorts(_mm512_maskz_cvtepi32_epi16(-1, raw(x))); }

using Condition = __mmask16;
DEVICE Condition share_bits(const Wide& a, const Wide& b) {
  return _mm512_test_epi32_mask(raw(a), raw(b));
}
DEVICE Condition at_most(const Wide& a, const Wide& b) {
  return _mm512_cmple_epi32_mask(raw(a), raw(b));
}

DEVICE Condition offer(Condition where, const Wide& value, Wide& best) {
  const Condition gains = _mm512_mask_cmpgt_epi32_mask(where, raw(value), raw(best));
  best = {Words(_mm512_mask_max_epi32(raw(best), where, raw(best), raw(value)))};
  return gains;
}

DEVICE Wide either(Condition where, const Wide& yes, const Wide& no) {
  return {Words(_mm512_mask_mov_epi32(raw(no), where, raw(yes)))};
}

#else

BY_PARTS(shift_left, _mm256_sllv_epi32(__m256i(a), __m256i(b)))
BY_PARTS(shift_right, _mm256_srlv_epi32(__m256i(a), __m256i(b)))

// The exponent of a float. Clearing the bit below the highest keeps it from being rounded up, and
// a set sign bit gives an exponent that saturates.
DEVICE Wide leading_zeros(const Wide& x) {
  const auto count = [](Words a) {
    const Floats value = __builtin_convertvector(a & ~Words(UnsignedWords(a) >> 1), Floats);
    return _mm256_subs_epu16(_mm256_set1_epi32(127 + 31), __m256i(UnsignedWords(value) >> 23));
  };
  return by_parts(count, x);
}

DEVICE Wide majority(const Wide& a, const Wide& b, const Wide& c) {
  return (a & (b | c)) | (b & c);
}
DEVICE Wide shift_left(const Wide& x, const i32* by) { return shift_left(x, Wide::all(*by)); }

DEVICE Wide widened(Shorts values) {
  return {Words(widened(values, 0)), Words(widened(values, 1))};
}

DEVICE Shorts narrowed(const Wide& x) {
  // Unlike `narrowed(low, high)`, this keeps the values from 32,768 on.
  const __m256i mixed = _mm256_packus_epi32(__m256i(x.parts[0]), __m256i(x.parts[1]));
  return Shorts(_mm256_permute4x64_epi64(mixed, 0xD8));
}

// Comparisons give the lanes in which these fail, and turning that round would cost an instruction.
struct Condition {
  Wide fails;
};

DEVICE Condition share_bits(const Wide& x, const Wide& y) {
  return {by_parts([](Words a, Words b) { return (a & b) == 0; }, x, y)};
}

DEVICE Condition at_most(const Wide& x, const Wide& y) {
  return {by_parts([](Words a, Words b) { return a > b; }, x, y)};
}

DEVICE Wide offer(const Condition& where, const Wide& value, Wide& best) {
  const Wide offered = value | where.fails;
  const Wide gains = by_parts([](Words a, Words b) { return a > b; }, offered, best);
  best = by_parts([](Words a, Words b) { return _mm256_max_epi32(__m256i(a), __m256i(b)); }, best,
                  offered);
  return gains;
}

DEVICE Wide either(const Wide& where, const Wide& yes, const Wide& no) {
  const auto blend = [](Words mask, Words a, Words b) {
    return _mm256_blendv_ps(__m256(b), __m256(a), __m256(mask));
  };
  return by_parts(blend, where, yes, no);
}

#endif
#undef BY_PARTS

}  // namespace rcpsp::TARGET

// The vector operations that differ between paths. VECTOR_BITS is 512, 256, or 128 for the
// portable path, which serves ARM too. It uses the compiler's generic vectors, and SSE2 for the few
// operations that they do not express well.
#pragma once
#if VECTOR_BITS > 128
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "../../common/layout.h"

#ifdef __SANITIZE_ADDRESS__
#define DEVICE inline  // forced inlining would take minutes to compile
#else
#define DEVICE inline __attribute__((always_inline))
#endif

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, decltype(a){__VA_ARGS__})
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "packed words are little-endian");

namespace rcpsp::TARGET {

// Individuals that are decoded side by side. The profiles of more would not fit the first-level
// cache.
constexpr int LANES = VECTOR_BITS > 128 ? 32 : 16;

typedef u8 Bytes __attribute__((vector_size(LANES)));
typedef u16 Shorts __attribute__((vector_size(LANES)));
typedef short Times __attribute__((vector_size(LANES)));  // signed, as SSE2 compares no others
typedef u64 Longs __attribute__((vector_size(LANES)));
typedef u16 Shorts8 __attribute__((vector_size(16)));
typedef u32 Words4 __attribute__((vector_size(16)));
typedef u64 Longs2 __attribute__((vector_size(16)));

template <class V>
DEVICE V load(const void* from) {
  V value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class V>
DEVICE void store(void* to, V value) {
  __builtin_memcpy(to, &value, sizeof value);
}

// Hides a value's origin. The compiler then addresses a pointer's neighbours by constant offsets,
// and does not narrow the work on a number to 16 bits, which is slower.
template <class T>
DEVICE T pinned(T value) {
  asm("" : "+r"(value));
  return value;
}

// No load or store is moved across this, so work on single lanes goes through memory: the
// compiler's insertions into vectors and extractions from them are slower.
DEVICE void in_order() { asm volatile("" ::: "memory"); }

template <class V>
DEVICE V lanewise_max(V a, V b) {
  return a > b ? a : b;
}

template <class V>
DEVICE V lanewise_min(V a, V b) {
  return a < b ? a : b;
}

#if VECTOR_BITS > 128

DEVICE Bytes excess(Bytes a, Bytes b) { return Bytes(_mm256_subs_epu8(__m256i(a), __m256i(b))); }
DEVICE Shorts excess(Shorts a, Shorts b) {
  return Shorts(_mm256_subs_epu16(__m256i(a), __m256i(b)));
}
DEVICE bool any_set(Bytes a) { return !_mm256_testz_si256(__m256i(a), __m256i(a)); }

// The sum of the absolute differences within each group of eight bytes.
DEVICE Longs byte_distances(Bytes a, Bytes b) {
  return Longs(_mm256_sad_epu8(__m256i(a), __m256i(b)));
}

DEVICE int least_lane(Shorts a) {
  const __m256i all = __m256i(a);
  const __m128i half = _mm_min_epu16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
  return u16(_mm_cvtsi128_si32(_mm_minpos_epu16(half)));
}

#else

#ifdef __SSE2__

DEVICE Bytes excess(Bytes a, Bytes b) { return Bytes(_mm_subs_epu8(__m128i(a), __m128i(b))); }

// A bit for each of 16 lanes that are all ones or all zeros.
DEVICE u32 bits_of_lanes(Shorts low, Shorts high) {
  return _mm_movemask_epi8(_mm_packs_epi16(__m128i(low), __m128i(high)));
}

DEVICE Shorts narrowed(Words4 low, Words4 high) {
  return Shorts(_mm_packs_epi32(__m128i(low), __m128i(high)));
}

DEVICE Shorts excess(Shorts a, Shorts b) { return Shorts(_mm_subs_epu16(__m128i(a), __m128i(b))); }
DEVICE Shorts lanewise_max(Shorts a, Shorts b) { return excess(a, b) + b; }
DEVICE Shorts lanewise_min(Shorts a, Shorts b) { return a - excess(a, b); }

#else

template <class V>
DEVICE V excess(V a, V b) {
  return a - lanewise_min(a, b);
}

DEVICE u32 bits_of_lanes(Shorts low, Shorts high) {
  const Shorts weights = {1, 2, 4, 8, 16, 32, 64, 128};
  const Longs2 bits = Longs2((low & weights) | (high & weights << 8));
  return u32((bits[0] | bits[1]) * 0x0001000100010001ull >> 48);
}

DEVICE Shorts narrowed(Words4 low, Words4 high) {
  return SHUFFLE(Shorts(low), Shorts(high), 0, 2, 4, 6, 8, 10, 12, 14);
}

#endif

DEVICE bool any_set(Bytes a) { return Longs2(a)[0] | Longs2(a)[1]; }

DEVICE Longs byte_distances(Bytes a, Bytes b) {
  const Shorts gaps = Shorts(lanewise_max(a, b) - lanewise_min(a, b));
  Longs sums = Longs((gaps & 255) + (gaps >> 8));
  sums += sums >> 32;
  return (sums + (sums >> 16)) & 0xFFFF;
}

DEVICE int least_lane(Shorts a) {
  a = lanewise_min(a, SHUFFLE(a, a, 4, 5, 6, 7, 0, 1, 2, 3));
  a = lanewise_min(a, SHUFFLE(a, a, 2, 3, 0, 1, 6, 7, 4, 5));
  return a[0] < a[1] ? a[0] : a[1];
}

#endif

// The values that one `at_most` covers.
template <class T>
constexpr int CHUNK = 128 / sizeof(T);

#if VECTOR_BITS == 512

template <class Half>
DEVICE __m512i whole(const Half (&halves)[2]) {
  const __m512i low = _mm512_castsi256_si512(__m256i(halves[0]));
  return _mm512_maskz_inserti64x4(-1, low, __m256i(halves[1]), 1);
}

// Bit i tells that entry `from + i` plus `probe` sets one of the `guards`.
DEVICE u32 overloaded(const u32* row, int from, u32 probe, u32 guards) {
  const auto test = [&](int at) {
    const __m512i sum = _mm512_add_epi32(load<__m512i>(row + at), _mm512_set1_epi32(probe));
    return _mm512_test_epi32_mask(sum, _mm512_set1_epi32(guards));
  };
  return _mm512_kunpackw(test(from + 16), test(from));
}

DEVICE void add_load(u32* row, int from, int count, u32 demand) {
  const __m512i old = load<__m512i>(row + from);
  store(row + from, _mm512_mask_add_epi32(old, (1u << count) - 1, old, _mm512_set1_epi32(demand)));
}

DEVICE u64 at_most(const u16* values, int limit) {
  const __m512i bound = _mm512_set1_epi16(short(limit));
  return _mm512_kunpackd(_mm512_cmple_epu16_mask(load<__m512i>(values + 32), bound),
                         _mm512_cmple_epu16_mask(load<__m512i>(values), bound));
}

DEVICE u32 at_most(const i32* values, int limit) {
  const __m512i bound = _mm512_set1_epi32(limit);
  return _mm512_kunpackw(_mm512_cmple_epi32_mask(load<__m512i>(values + 16), bound),
                         _mm512_cmple_epi32_mask(load<__m512i>(values), bound));
}

#else

typedef i32 Ints __attribute__((vector_size(LANES)));
constexpr int INTS = LANES / 4;

// A bit for each of 32 comparisons, of which `test(i)` makes a vector from number i on.
template <class Test>
DEVICE u32 mask_of(Test test) {
#if VECTOR_BITS == 256
  const __m256i bytes =
      _mm256_packs_epi16(_mm256_packs_epi32(__m256i(test(0)), __m256i(test(8))),
                         _mm256_packs_epi32(__m256i(test(16)), __m256i(test(24))));
  return _mm256_movemask_epi8(
      _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
#else
  const auto eight = [&](int i) { return narrowed(Words4(test(i)), Words4(test(i + 4))); };
  return bits_of_lanes(eight(0), eight(8)) | bits_of_lanes(eight(16), eight(24)) << 16;
#endif
}

DEVICE u32 overloaded(const u32* row, int from, u32 probe, u32 guards) {
  typedef u32 Loads __attribute__((vector_size(LANES)));
  return ~mask_of([&](int i) { return ((load<Loads>(row + from + i) + probe) & guards) == 0; });
}

DEVICE void add_load(u32* row, int from, int count, u32 demand) {
  static constexpr i32 INDEX[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  for (int i = 0; i < 16; i += INTS)
    store(row + from + i,
          load<Ints>(row + from + i) + ((load<Ints>(INDEX + i) < count) & i32(demand)));
}

DEVICE u32 at_most(const i32* values, int limit) {
  return ~mask_of([&](int i) { return load<Ints>(values + i) > limit; });
}

DEVICE u64 at_most(const u16* values, int limit) {
  const auto test = [&](int i) { return Shorts(load<Shorts>(values + i) <= u16(limit)); };
  u64 mask = 0;
#if VECTOR_BITS == 256
  for (int i = 0; i < 64; i += 32) {
    const __m256i bytes = _mm256_packs_epi16(__m256i(test(i)), __m256i(test(i + 16)));
    mask |= u64(u32(_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xD8)))) << i;
  }
#else
  for (int i = 0; i < 64; i += 16) mask |= u64(bits_of_lanes(test(i), test(i + 8))) << i;
#endif
  return mask;
}

#endif

}  // namespace rcpsp::TARGET

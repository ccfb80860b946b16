// Windows of 32 time slots, as a bit for each. A slot is a word with a byte for each resource.
#pragma once
#include "word_vectors.h"

namespace rcpsp::TARGET {

// Some slots of one individual, or the windows of some individuals.
typedef u32 Slots __attribute__((vector_size(LANES)));
typedef i32 SignedSlots __attribute__((vector_size(LANES)));
constexpr int SLOTS_PER_VECTOR = LANES / 4;

// The longest duration that `runs_within` serves, and that one update of a profile covers.
constexpr int LONGEST_QUICK = 15;

// A bit for each lane of two vectors, whose lanes are all ones or all zeros.
template <class V>
DEVICE u32 lanes_set(V low, V high) {
#if VECTOR_BITS > 128
  const __m256i bytes = _mm256_packs_epi16(__m256i(low), __m256i(high));
  return _mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xD8));
#else
  return bits_of_lanes(Shorts(low), Shorts(high));
#endif
}

// Bit i tells that `spare[i]` has room for the demands.
#if VECTOR_BITS == 512

DEVICE u32 window_with_room(const u32* spare, u32 demand) {
  const UnsignedWords demands = UnsignedWords{} + demand;
  const __mmask16 low = lanes_lacking(load<UnsignedWords>(spare), demands);
  const __mmask16 high = lanes_lacking(load<UnsignedWords>(spare + WORD_LANES), demands);
  return ~_mm512_kunpackw(high, low);
}

#else

// Packing with saturation keeps a shortage of any resource from becoming 0.
DEVICE u32 window_with_room(const u32* spare, u32 demand) {
  const Bytes demands = Bytes(Slots{} + demand);
  const auto shortage = [&](int i) {
    return excess(demands, load<Bytes>(spare + i * SLOTS_PER_VECTOR));
  };
#if VECTOR_BITS > 128
  const __m256i low = _mm256_packs_epi32(__m256i(shortage(0)), __m256i(shortage(1)));
  const __m256i high = _mm256_packs_epi32(__m256i(shortage(2)), __m256i(shortage(3)));
  const __m256i in_order = _mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high),
                                                       _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
  return _mm256_movemask_epi8(_mm256_cmpeq_epi8(in_order, _mm256_setzero_si256()));
#elif defined(__SSE2__)
  const auto eight = [&](int i) {
    return _mm_packs_epi32(__m128i(shortage(i)), __m128i(shortage(i + 1)));
  };
  const auto sixteen = [&](int i) -> u32 {
    return _mm_movemask_epi8(__m128i(Bytes(_mm_packs_epi16(eight(i), eight(i + 2))) == 0));
  };
  return sixteen(0) | sixteen(4) << 16;
#else
  return mask_of([&](int slot) { return Slots(shortage(slot / SLOTS_PER_VECTOR)) == 0; });
#endif
}

#endif

// In each lane, bit i tells that bits i to i + length - 1 of the window are all set.
DEVICE Slots runs_within(Slots window, Slots length) {
#if VECTOR_BITS > 128
  for (int step = 0; step < 4; ++step) {
    const Slots shift = (length + ((1 << step) - 1)) >> (step + 1);
    window &= Slots(_mm256_srlv_epi32(__m256i(window), __m256i(shift)));
  }
#else
  // SSE2 shifts all lanes alike. So a run doubles up to the length's highest bit, and then grows
  // by each of the lower bits that is set.
  Slots is_too_short[3];
  for (int bit = 0; bit < 3; ++bit) {
    is_too_short[bit] = Slots(SignedSlots(length) < 2 << bit);
    window &= window >> (1 << bit) | is_too_short[bit];
  }
  for (int bit = 0; bit < 3; ++bit)
    window &= window >> (1 << bit) | is_too_short[bit] | Slots((length & 1 << bit) == 0);
#endif
  return window;
}

// The place of each lane's lowest bit: the exponent of that bit as a float. It is negative for 0.
DEVICE Slots lowest_bits(Slots window) {
  typedef float Powers __attribute__((vector_size(LANES)));
  constexpr int FRACTION_BITS = 23, EXPONENT_BIAS = 127;
  const Powers lowest = __builtin_convertvector(SignedSlots(window & -window), Powers);
  return (Slots(lowest) >> FRACTION_BITS & 255) - EXPONENT_BIAS;
}

// The 32-bit lanes that belong to half of a vector of 16-bit ones, and the way back.
DEVICE Slots widened(Shorts values, int half) {
#if VECTOR_BITS > 128
  const __m256i all = __m256i(values);
  return Slots(
      _mm256_cvtepu16_epi32(half ? _mm256_extracti128_si256(all, 1) : _mm256_castsi256_si128(all)));
#else
  return Slots(half ? SHUFFLE(values, Shorts{}, 4, 12, 5, 13, 6, 14, 7, 15)
                    : SHUFFLE(values, Shorts{}, 0, 8, 1, 9, 2, 10, 3, 11));
#endif
}

#if VECTOR_BITS > 128
DEVICE Shorts narrowed(Slots low, Slots high) {
  return Shorts(_mm256_permute4x64_epi64(_mm256_packs_epi32(__m256i(low), __m256i(high)), 0xD8));
}
#endif

}  // namespace rcpsp::TARGET

// Converts a block of a population's entries to the types that kernels read. An entry that was
// invalid stays so: it is neither rounded nor wrapped into the valid range.
#pragma once
#include <algorithm>
#include <cstring>
#include <limits>
#include <type_traits>

#include "../common/layout.h"

namespace rcpsp {

// `quick` converts an entry that is valid, and returns something other than 0 if it may not be.
// Compilers make vector code of that. A block with a doubt is converted again by `careful`.
template <class From, class To, class Quick, class Careful>
void convert_block(const From* __restrict from, int count, To* __restrict to, Quick quick,
                   Careful careful) {
  decltype(quick(*from, *to)) doubts = 0;
  for (int i = 0; i < count; ++i) doubts |= quick(from[i], to[i]);
  if (doubts) std::transform(from, from + count, to, careful);
}

template <class From>
float careful_gene(From gene) {
  return gene >= 0 && gene <= 1 ? float(gene) : -1.0f;
}

inline void narrow_long_genes(const long double* from, int count, float* to) {
  std::transform(from, from + count, to, careful_gene<long double>);
}

inline void narrow_genes(const double* from, int count, float* to) {
  constexpr u64 BITS_OF_ONE = 0x3FF0000000000000;
  const auto quick = [](double gene, float& narrowed) {
    u64 bits;
    std::memcpy(&bits, &gene, sizeof bits);
    narrowed = float(gene);
    return (bits | (BITS_OF_ONE - bits)) >> 63;  // Its sign is set, or it is above 1.
  };
  convert_block(from, count, to, quick, careful_gene<double>);
}

// Of half-precision genes, given by their bits. Moved to a float's places, those are the number
// times 2^-112. An infinity or a NaN comes out finite, but far above 1.
inline void widen_genes(const u16* __restrict from, int count, float* __restrict to) {
  constexpr u32 SIGN = 0x8000;
  for (int i = 0; i < count; ++i) {
    const u32 bits = (from[i] & SIGN) << 16 | (from[i] & ~SIGN) << 13;
    std::memcpy(to + i, &bits, sizeof bits);
    to[i] *= 0x1p112f;
  }
}

// `To` is unsigned, and its greatest value is neither an activity nor a mode.
template <class From, class To>
void narrow_numbers(const From* from, int count, To* to) {
  constexpr To INVALID_NUMBER = std::numeric_limits<To>::max();
  const auto careful = [](From number) {
    const std::common_type_t<From, double> value = number;
    return value >= 0 && value < INVALID_NUMBER && To(value) == value ? To(value) : INVALID_NUMBER;
  };
  if constexpr (std::is_same_v<From, long double>) {
    std::transform(from, from + count, to, careful);
  } else if constexpr (std::is_floating_point_v<From>) {
    // Adding this leaves a whole number that is small enough in the low bits of the sum.
    constexpr From SHIFT = From(1) / std::numeric_limits<From>::epsilon();
    using Bits = std::conditional_t<sizeof(From) == 4, u32, u64>;
    const auto bits_of = [](From value) {
      Bits bits;
      std::memcpy(&bits, &value, sizeof bits);
      return bits;
    };
    const auto quick = [&](From number, To& narrowed) {
      const Bits whole = bits_of(number + SHIFT) ^ bits_of(SHIFT);
      narrowed = To(whole);
      return (whole & ~Bits(INVALID_NUMBER)) | (bits_of(number + SHIFT - SHIFT) ^ bits_of(number));
    };
    convert_block(from, count, to, quick, careful);
  } else {
    using Bits = std::make_unsigned_t<std::common_type_t<From, int>>;
    const auto quick = [](From number, To& narrowed) {
      narrowed = To(number);
      return Bits(number) & ~Bits(INVALID_NUMBER);
    };
    convert_block(from, count, to, quick, careful);
  }
}

}  // namespace rcpsp

// Sets of activities, which are numbered by ranks. cuda/sets.h describes each function.
#pragma once
#include "primitives.h"

namespace rcpsp::TARGET {

using Set = Longs2;

struct SingleBits {
  alignas(Set) u64 halves[SET_BITS][2] = {};

  constexpr SingleBits() {
    for (int bit = 0; bit < SET_BITS; ++bit) halves[bit][bit / 64] = 1ull << bit % 64;
  }
};

DEVICE Set set_of(u32 rank) {
  static constexpr SingleBits TABLE;
  return load<Set>(TABLE.halves[rank % SET_BITS]);
}

template <class Holds>
DEVICE Set set_where(int part, int n, Holds holds) {
  Set set = {};
  for (int rank = part * SET_BITS; rank < least(n, (part + 1) * SET_BITS); ++rank)
    set |= set_of(rank) & -u64(holds(rank));
  return set;
}

DEVICE bool is_empty(Set set) {
#if VECTOR_BITS > 128
  return _mm_testz_si128(__m128i(set), __m128i(set));
#else
  return !(set[0] | set[1]);
#endif
}

DEVICE int first_in(const Set& set) {
  const u64* halves = reinterpret_cast<const u64*>(&set);
  const u64 skipped = halves[0] == 0;
  return 64 * skipped + __builtin_ctzll(halves[skipped]);
}

DEVICE int size_of(Set set) { return __builtin_popcountll(set[0]) + __builtin_popcountll(set[1]); }

// Subtracting 1 clears the lowest bit, and the high half lends only if the low one is empty.
DEVICE Set without_first(Set set) {
  const Set lends = Set(Set{0, set[0]} == 0);  // all ones or 0
  return set & (set + lends);
}

// One loop serves both halves, which leaves one branch to mispredict.
template <class Visit>
DEVICE void for_each_in(Set set, Visit visit) {
  if (is_empty(set)) return;
  u64 low = set[0], high = set[1];
  do {
    const u64 in_high = -u64(low == 0);  // all ones or 0
    visit(__builtin_ctzll(low | (high & in_high)) + int(in_high & 64));
    low &= low - 1;
    high &= high + in_high;
  } while (low | high);
}

}  // namespace rcpsp::TARGET

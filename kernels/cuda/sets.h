// Sets of activities, which are numbered by ranks. Each lane has sets of its own.
#pragma once
#include "primitives.h"

namespace rcpsp::cuda {

// SET_BITS ranks. A rank's bit is at its remainder by that number.
struct alignas(16) Set {
  u32 words[SET_BITS / 32];
};

// The operands are copies, so that a set in memory is read and written in one piece.
template <class Combine>
DEVICE Set combined(Set a, const Set b, Combine combine) {
  for (int i = 0; i < SET_BITS / 32; ++i) a.words[i] = combine(a.words[i], b.words[i]);
  return a;
}

DEVICE Set operator&(Set a, Set b) {
  return combined(a, b, [](u32 x, u32 y) { return x & y; });
}
DEVICE Set operator|(Set a, Set b) {
  return combined(a, b, [](u32 x, u32 y) { return x | y; });
}
DEVICE Set operator^(Set a, Set b) {
  return combined(a, b, [](u32 x, u32 y) { return x ^ y; });
}
DEVICE Set operator~(Set a) {
  return combined(a, a, [](u32 x, u32) { return ~x; });
}
DEVICE void operator&=(Set& a, Set b) { a = a & b; }
DEVICE void operator|=(Set& a, Set b) { a = a | b; }
DEVICE void operator^=(Set& a, Set b) { a = a ^ b; }

DEVICE Set set_of(u32 rank) {
  Set set;
  for (int i = 0; i < SET_BITS / 32; ++i) set.words[i] = bit_at(rank % SET_BITS - 32 * i);
  return set;
}

// Those ranks below n of one part for which `holds`. All lanes call this together.
template <class Holds>
DEVICE Set set_where(int part, int n, Holds holds) {
  Set set;
  for (int i = 0; i < SET_BITS / 32; ++i) {
    const int rank = part * SET_BITS + 32 * i + lane();
    set.words[i] = ballot(rank < n && holds(rank));
  }
  return set;
}

DEVICE bool is_empty(const Set& set) {
  return !(set.words[0] | set.words[1] | set.words[2] | set.words[3]);
}

// The lowest bit of a set that is not empty.
DEVICE int first_in(const Set& set) {
  u32 word = set.words[SET_BITS / 32 - 1];
  int skipped = SET_BITS - 32;
  for (int i = SET_BITS / 32 - 2; i >= 0; --i) {
    skipped = set.words[i] ? 32 * i : skipped;
    word = set.words[i] ? set.words[i] : word;
  }
  return skipped + lowest_bit(word);
}

DEVICE int size_of(const Set& set) {
  int size = 0;
  for (int i = 0; i < SET_BITS / 32; ++i) size += bit_count(set.words[i]);
  return size;
}

DEVICE Set without_first(Set set) {
  bool is_found = false;
  for (int i = 0; i < SET_BITS / 32; ++i) {
    const u32 word = set.words[i];
    if (!is_found) set.words[i] = word & (word - 1);
    is_found |= word != 0;
  }
  return set;
}

// Shows `visit` a set's bits from the lowest on.
template <class Visit>
DEVICE void for_each_in(Set set, Visit visit) {
  ROLLED
  for (; !is_empty(set); set = without_first(set)) visit(first_in(set));
}

}  // namespace rcpsp::cuda

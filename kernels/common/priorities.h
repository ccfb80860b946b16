// What a row of random keys means: an order of priority, and a delay for each step.
#pragma once
#include "primitives.h"

namespace rcpsp::TARGET {

constexpr u32 BITS_OF_ONE = 0x3F800000u, SIGN_BIT = 0x80000000u;  // of a float

// Whether a row is a list of activities, and not genes.
DEVICE bool is_listed(int scheme) { return scheme == LIST || scheme == ORDERED; }

// Whether priorities are multiples of the tails, and n further genes give the delays.
DEVICE bool is_parameterized(int scheme) { return scheme != SERIAL && scheme != PARALLEL; }

DEVICE int gene_count(int scheme, int n) { return is_parameterized(scheme) ? 2 * n : n; }

// Whether these are the bits of floats in [0, 1], negative zero among them.
DEVICE bool are_genes(const u32* bits, int count) {
  u32 wrong = 0;
  EACH_AHEAD (i, count) wrong |= (bits[i] > BITS_OF_ONE) & (bits[i] != SIGN_BIT);
  return !any(wrong);
}

// Shows `visit` each step with its delay. `unbounded` is a delay that no start can exceed.
template <class Visit>
DEVICE void for_each_delay(int scheme, float delay_scale, const u32* genes, int n, int unbounded,
                           Visit visit) {
  if (is_parameterized(scheme))
    EACH (g, n) visit(g, least(int(float_of(genes[n + g]) * delay_scale), unbounded));
  else
    EACH (g, n) visit(g, scheme == SERIAL ? unbounded : 0);
}

// Whether each activity of a pass lies within WINDOW slots from the time t at which it is chosen.
DEVICE bool stays_in_window(const Tables& tables, int scheme, float delay_scale) {
  if (scheme == PARALLEL) return tables.longest < WINDOW;
  return scheme == PARAMETERIZED && float(tables.longest) + delay_scale < WINDOW;
}

// Shows `visit` each rank with its activity. Rank 0 has the highest priority, and on a tie the
// lowest index. `keys` is room for a sort.
template <class Visit>
DEVICE void rank_by_priority(const Tables& tables, int scheme, const u32* genes, u64* keys,
                             Visit visit) {
  const bool by_tail = is_parameterized(scheme);
  const i32* tail = global(tables.tail);
  // Priorities are never negative, so their bits sort as they do; that also spares denormal
  // genes from being flushed to zero.
  const auto key_of = [&](int j) {
    const u32 bits = by_tail ? bits_of(float(tail[j]) * (1.0f + float_of(genes[j]))) : genes[j];
    return u64(~bits & ~SIGN_BIT) << 32 | u32(j);
  };
  const float most = by_tail ? float(2 * tables.critical_path + 1) : 1.0f;
  const auto size_of = [&](u32 high) { return most - float_of(~high & ~SIGN_BIT); };
  rank_keys(tables, key_of, size_of, most, keys,
            [&](int rank, u64 key) { visit(rank, int(u16(key))); });
}

// What a pass that looks ahead adds to the earliest start of the activity at a rank of its list.
DEVICE int handicap_of(int rank, int handicap_rate) {
  return int(u64(rank) * u32(handicap_rate) / RATE_UNIT);
}

}  // namespace rcpsp::TARGET

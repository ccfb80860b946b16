// The priorities of some rows of genes, one row in each 32-bit lane.
#pragma once
#include "../../common/priorities.h"
#include "../simd/word_vectors.h"

namespace rcpsp::TARGET {

// By activity, and as whole numbers that compare as the floats do. They go to every `step`th
// vector.
DEVICE void read_priorities(const Tables& tables, int scheme, const u32* const* rows,
                            Words* priorities, int step = 1) {
  const int n = tables.n;
  const i32* tail = tables.tail;
  interleave(rows, 0, n, priorities, step);
  if (is_parameterized(scheme))
    for (int j = 0; j < n; ++j)
      priorities[j * step] = Words(float(tail[j]) * (1.0f + Floats(priorities[j * step])));
  else
    for (int j = 0; j < n; ++j) priorities[j * step] &= i32(~SIGN_BIT);
}

constexpr int COMPARED_TOGETHER = 4;  // the activities that `find_urgencies` holds in registers

// For each block of those, one more than the last activity that can have a higher priority than one
// of them. A priority that follows the tail is at most twice that.
DEVICE void find_rivals(const Tables& tables, int scheme, i32* rivals_end) {
  for (int first = 0; first < tables.n; first += COMPARED_TOGETHER) {
    int shortest = tables.tail[first], end = tables.n;
    for (int j = first; j < least(first + COMPARED_TOGETHER, tables.n); ++j)
      shortest = least(shortest, tables.tail[j]);
    while (is_parameterized(scheme) && end > first && 2 * tables.tail[end - 1] <= shortest) --end;
    rivals_end[first / COMPARED_TOGETHER] = end;
  }
}

// An urgency is n for the highest priority and 1 for the lowest, and the lower index wins a tie.
// Both arrays have room for a multiple of COMPARED_TOGETHER.
//
// Urgencies begin as if priorities fell with the index, and each pair that does not exchanges a
// point. A comparison that holds is -1.
DEVICE void find_urgencies(Words* priorities, int n, const i32* rivals_end, Words* urgencies) {
  constexpr int BLOCK = COMPARED_TOGETHER;
  const int padded = round_up(n, BLOCK);
  for (int j = n; j < padded; ++j) priorities[j] = Words{} - 1;
  for (int j = 0; j < padded; ++j) urgencies[j] = Words{} + (n - j);
  for (int first = 0; first < padded; first += BLOCK) {
    Words own[BLOCK], points[BLOCK];
    for (int i = 0; i < BLOCK; ++i) {
      own[i] = priorities[first + i];
      points[i] = urgencies[first + i];
    }
    for (int i = 0; i < BLOCK; ++i)
      for (int later = i + 1; later < BLOCK; ++later) {
        const Words is_passed = own[later] > own[i];
        points[i] += is_passed;
        points[later] -= is_passed;
      }
    const int end = rivals_end[first / BLOCK];
    for (int later = first + BLOCK; later < end; ++later) {
      const Words theirs = priorities[later];
      Words their_points = urgencies[later];
      for (int i = 0; i < BLOCK; ++i) {
        const Words is_passed = theirs > own[i];
        points[i] += is_passed;
        their_points -= is_passed;
      }
      urgencies[later] = their_points;
    }
    for (int i = 0; i < BLOCK; ++i) urgencies[first + i] = points[i];
  }
}

}  // namespace rcpsp::TARGET

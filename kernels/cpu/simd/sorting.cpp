#include "sorting.h"

#include <algorithm>

namespace rcpsp {

// Comparison sorts mispredict every other branch. Dealing the keys into several buckets each
// leaves few out of order, for an insertion sort to finish.
void sort_keys(u64* keys, int count) {
  constexpr int MOST_KEYS = 2048;     // so that the buckets fit the stack and the cache
  constexpr int BUCKETS_PER_KEY = 8;  // which leaves most keys alone in theirs
  // With fewer keys, or with more moves because they crowd, a comparison sort is quicker.
  constexpr int FEWEST_KEYS = 8, MOST_MOVES_PER_KEY = 16;
  if (count < FEWEST_KEYS || count > MOST_KEYS) return std::sort(keys, keys + count);
  u64 low = ~0ull, high = 0;
  for (int i = 0; i < count; ++i) {
    low = std::min(low, keys[i]);
    high = std::max(high, keys[i]);
  }
  const u64 step = (high - low) / (u64(count) * BUCKETS_PER_KEY);
  const int shift = step ? 64 - __builtin_clzll(step) : 0;
  const int groups = int((high - low) >> shift) / 4 + 1;

  // Four 16-bit counts make a word, and a multiplication sums them from the left.
  union {
    u64 words[MOST_KEYS * BUCKETS_PER_KEY / 4 + 1];
    u16 counts[MOST_KEYS * BUCKETS_PER_KEY + 4];
  } buckets;
  std::fill_n(buckets.words, groups, 0);
  u64 dealt[MOST_KEYS];
  for (int i = 0; i < count; ++i) {
    dealt[i] = keys[i];
    ++buckets.counts[(dealt[i] - low) >> shift];
  }
  u64 total = 0;
  for (int i = 0; i < groups; ++i) {
    const u64 own = buckets.words[i], sums = (own + total) * 0x0001000100010001ull;
    buckets.words[i] = sums - own;
    total = sums >> 48;
  }
  for (int i = 0; i < count; ++i) {
    auto& end = buckets.counts[(dealt[i] - low) >> shift];
    keys[end] = dealt[i];
    end += 1;
  }

  for (int i = 1, moves = 0; i < count; ++i) {
    const u64 key = keys[i];
    if (keys[i - 1] < key) continue;
    int at = i;
    for (; at && keys[at - 1] > key; --at) keys[at] = keys[at - 1];
    keys[at] = key;
    moves += i - at;
    if (moves > MOST_MOVES_PER_KEY * count) return std::sort(keys, keys + count);
  }
}

}  // namespace rcpsp

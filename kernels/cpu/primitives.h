// On the CPU the team is one thread: a collective is the identity, and work on arrays goes to
// vector instructions. cuda/primitives.h describes each function.
#pragma once
#include "simd/picking.h"
#include "simd/sorting.h"
#include "simd/vectors.h"

#define ROLLED
#define AHEAD
#define TIGHT_LOOP _Pragma("GCC unroll 4")

namespace rcpsp::TARGET {

constexpr int TEAM = 1;

DEVICE int lane() { return 0; }
DEVICE bool has_modes(const Tables& tables) { return tables.mode_slots; }

template <class T>
DEVICE T* global(T* pointer) {
  return pointer;
}

}  // namespace rcpsp::TARGET

#include "../common/basics.h"

namespace rcpsp::TARGET {

DEVICE bool is_timed(const Tables& tables) { return tables.timed; }
DEVICE void sync() {}
DEVICE bool any(bool vote) { return vote; }
DEVICE bool uniform(bool condition) { return condition; }
DEVICE int lowest_bit(u32 mask) { return __builtin_ctz(mask); }
DEVICE int bit_count(u32 mask) { return __builtin_popcount(mask); }
DEVICE u32 bits_of(float value) { return load<u32>(&value); }
DEVICE float float_of(u32 bits) { return load<float>(&bits); }

template <class Body>
DEVICE void each_in_step(int count, Body body) {
  for (int i = 0; i < count; ++i) body(i);
}

DEVICE void raise(i32* own, int to) { *own = greatest(*own, to); }

template <class T>
DEVICE void lower(T* shared, T to) {
  T seen = __atomic_load_n(shared, __ATOMIC_RELAXED);
  while (to < seen && !__atomic_compare_exchange_n(shared, &seen, to, true, __ATOMIC_RELAXED,
                                                   __ATOMIC_RELAXED)) {
  }
}

template <class T>
DEVICE T from_lane(T value, int) {
  return value;
}

template <class T>
DEVICE T team_sum(T value) {
  return value;
}

template <class T>
DEVICE T team_min(T value) {
  return value;
}

DEVICE int team_max(int value) { return value; }

template <class T>
DEVICE T running_sum(T value) {
  return value;
}

// The crew is that one thread too.
DEVICE int team_number() { return 0; }
DEVICE int team_count() { return 1; }
DEVICE int crew_lane() { return 0; }
DEVICE int crew_size() { return 1; }
DEVICE void meet() {}
DEVICE int crew_sum(int value) { return value; }
DEVICE int crew_min(int value) { return value; }
DEVICE int crew_max(int value) { return value; }
DEVICE u64 crew_sum(u64 value) { return value; }
DEVICE u64 crew_min(u64 value) { return value; }
DEVICE u64 sum_of_earlier_teams(u64) { return 0; }
DEVICE void crew_sort(u64* keys, int count) { sort_keys(keys, count); }

template <class Draw>
DEVICE Draw in_advance(Draw draw) {
  return draw;
}

// Writes one entry past the end, which spares a branch.
DEVICE void append_if(bool keep, u16 value, u16* list, int& count) {
  list[count] = value;
  advance_if(keep, count);
}

DEVICE void crew_append_if(bool keep, u16 value, u16* list, int& count) {
  append_if(keep, value, list, count);
}

DEVICE int crew_reserve(int places, int& count) {
  count += places;
  return count - places;
}

template <class Visit>
DEVICE void for_each_within(const u64* own, const u64* table, int stride, int count, int radius,
                            Visit visit) {
  constexpr int WORDS = LANDMARKS / 8, STEP = LANES / 8;
  Bytes repeated[WORDS];
  for (int w = 0; w < WORDS; ++w) repeated[w] = Bytes(Longs{} + own[w]);
  for (int i = 0; i < count; i += STEP) {
    Longs distance = {};
    for (int w = 0; w < WORDS; ++w)
      distance += byte_distances(repeated[w], load<Bytes>(table + w * stride + i));
    if (!any_set(Bytes((distance - (radius + 1)) >> 63))) continue;
    for (int k = 0; k < STEP; ++k)
      if (distance[k] <= u64(radius) && !visit(i + k, int(distance[k]))) return;
  }
}

constexpr int SCAN = 64;

template <class T>
DEVICE void fill_finishes(T* finish, int n, T value) {
  fill(finish, n, value);
  finish[n] = 0;
}

template <class T>
DEVICE int latest(const T* finish, int n) {
  T found = 0;
  for (int j = 0; j < n; ++j) found = greatest(found, finish[j]);
  return found;
}

template <class T, class Accept>
DEVICE bool find_at_most(T* values, int count, int limit, Accept accept) {
  for (int base = 0; base < count; base += CHUNK<T>)
    for (u64 mask = at_most(values + base, limit); mask; mask &= mask - 1) {
      const int index = base + __builtin_ctzll(mask);
      int value = values[index];
      if (accept(index, value)) return true;
      values[index] = T(value);
    }
  return false;
}

// Subtraction wraps the values up to `floor` around, to above all others.
DEVICE int least_above(const i32* values, int count, int floor) {
  u32 found = ~0u;
  for (int i = 0; i < count; ++i) found = least(found, u32(values[i] - floor - 1));
  return int(found) + floor + 1;
}

// The last vector overlaps the one before it, which a minimum does not mind.
DEVICE int least_above(const u16* values, int count, int floor) {
  constexpr int STEP = LANES / 2;
  const u16 first = u16(floor + 1);
  if (count < STEP) {
    u16 found = 0xFFFF;
    for (int i = 0; i < count; ++i) found = least(found, u16(values[i] - first));
    return found + first;
  }
  Shorts found = load<Shorts>(values + count - STEP) - first;
  for (int i = 0; i < count - STEP; i += STEP)
    found = lanewise_min(found, load<Shorts>(values + i) - first);
  return least_lane(found) + first;
}

template <class T>
DEVICE int next_time(const T* finish, const T*, int n, int t, int) {
  return least_above(finish, n, t);
}

template <class T>
DEVICE int soonest_above(const T* when, int n, int limit) {
  return least_above(when, n, limit);
}

// Whole blocks of entries move, and the excess falls on a row's padding.
typedef u32 EntryBlock __attribute__((vector_size(VECTOR_BITS / 8)));
constexpr int BLOCK_STEP = VECTOR_BITS / 32;

DEVICE void repeat_entry(u32* rows, int row_count, int stride, int index, int count) {
  for (int i = index + (count - index - 1) / BLOCK_STEP * BLOCK_STEP; i >= index; i -= BLOCK_STEP) {
    u32* row = rows + i;
    for (int r = 0; r < row_count; ++r, row += stride) store(row + 1, load<EntryBlock>(row));
  }
}

DEVICE void drop_entry(u32* rows, int row_count, int stride, int index, int count) {
  for (int i = index; i < count; i += BLOCK_STEP) {
    u32* row = rows + i;
    for (int r = 0; r < row_count; ++r, row += stride) store(row, load<EntryBlock>(row + 1));
  }
}

// Visits the padding too, so that most activities take no branch.
template <class Visit>
DEVICE void for_each_predecessor(const Tables& tables, const Activity* activities, int index, int,
                                 bool dense, Visit visit) {
  for (int i = 0; i < INLINE_LINKS; ++i) visit(activities[index].before[i]);
  if (!dense) return;
  for (int i = tables.first_link[index], end = tables.first_link[index + 1]; i < end; ++i)
    visit(tables.links[i]);
}

template <bool CHECKED, int UNPLACED, class Time, class Place>
DEVICE bool walk_list(const Tables& tables, int direction, const u16* order, Time* finish,
                      const u16* modes, Need*, Place place) {
  const int n = tables.n, first = direction * n;
  const Activity* activities = tables.activities;
  const bool dense = tables.dense;
  for (int g = 0; g < n; ++g) {
    const int j = order[g];
    int ready = 0;
    for_each_predecessor(tables, activities, first + j, n, dense,
                         [&](int other) { ready = greatest<int>(ready, finish[other]); });
    if (CHECKED && (ready == UNPLACED || finish[j] != UNPLACED)) return false;
    const int own = mode_index(tables, modes, j);
    finish[j] = Time(place(need_of(own, activities[first + own]), ready));
  }
  return true;
}

DEVICE void sort(u64* keys, int count) { sort_keys(keys, count); }

// Deals the keys into buckets, and then exchanges neighbours, without a branch to mispredict.
template <class Key, class Size, class Visit>
DEVICE void rank_keys(const Tables& tables, Key key_of, Size size_of, float most, u64* keys,
                      Visit visit) {
  constexpr int MOST = 512;           // keys, so that the buckets stay in the first-level cache
  constexpr int BUCKETS_PER_KEY = 4;  // which leaves most keys alone in theirs
  constexpr int CROWDED = 6;          // keys in a bucket, beyond which a sort beats the exchanges
  const int n = tables.n, buckets = BUCKETS_PER_KEY * n;
  if (n <= MOST) {
    u16 ends[BUCKETS_PER_KEY * MOST + 1], bucket[MOST];
    u64 unsorted[MOST];
    const float scale = (float(buckets) - 1.5f) / most;
    fill<u16>(ends, buckets + 1, 0);
    for (int i = 0; i < n; ++i) {
      unsorted[i] = key_of(i);
      bucket[i] = u16(size_of(u32(unsorted[i] >> 32)) * scale);
    }
    int fullest = 0;
    for (int i = 0; i < n; ++i) {
      u16& size = ends[bucket[i] + 1];
      size += 1;
      fullest = greatest<int>(fullest, size);
    }
    for (int b = 0, total = 0; b < buckets; ++b) {
      total += ends[b];
      ends[b] = u16(total);
    }
    for (int i = 0; i < n; ++i) {
      u16& end = ends[bucket[i]];
      keys[end] = unsorted[i];
      end += 1;
    }
    if (fullest > CROWDED) sort(keys, n);
    for (int round = 0; fullest <= CROWDED && round < fullest; ++round)
      for (int i = round & 1; i + 1 < n; i += 2) {
        const u64 low = least(keys[i], keys[i + 1]);
        keys[i + 1] ^= keys[i] ^ low;
        keys[i] = low;
      }
  } else {
    for (int i = 0; i < n; ++i) keys[i] = key_of(i);
    sort(keys, n);
  }
  for (int rank = 0; rank < n; ++rank) visit(rank, keys[rank]);
}

template <class Time>
DEVICE void sort_by_finish(const Tables& tables, const u16* order, const Time* finish, int makespan,
                           u64* keys, u16* sorted) {
  const int n = tables.n;
  constexpr int COUNTED = 2048;  // time units, beyond which a count for each costs too much
  if (makespan >= COUNTED) {
    for (int g = n - 1; g >= 0; --g)
      keys[n - 1 - g] = turn_key(makespan, finish[order[g]], g, order[g]);
    sort(keys, n);
    return copy(keys, n, sorted);
  }
  // A counting sort: `later[t]` becomes the number of activities that finish at t or later.
  u16 later[COUNTED + 8];
  const int size = round_up(makespan + 1, 8);
  fill<u16>(later, size, 0);
  TIGHT_LOOP
  for (int j = 0; j < n; ++j) ++later[finish[j]];
  Shorts8 carry = {};
  for (int t = size - 8; t >= 0; t -= 8) {
    const Shorts8 zero = {};
    Shorts8 sums = load<Shorts8>(later + t);
    sums += SHUFFLE(sums, zero, 1, 2, 3, 4, 5, 6, 7, 8);
    sums += SHUFFLE(sums, zero, 2, 3, 4, 5, 6, 7, 8, 9);
    sums += SHUFFLE(sums, zero, 4, 5, 6, 7, 8, 9, 10, 11);
    store(later + t, sums + carry);
    carry += sums[0];
  }
  u16* result = reinterpret_cast<u16*>(keys);
  TIGHT_LOOP
  for (int g = 0; g < n; ++g) {
    const u16 j = order[g];
    u16& place = later[finish[j]];
    place -= 1;
    result[place] = j;
  }
  copy(result, n, sorted);
}

}  // namespace rcpsp::TARGET

// The team that works on one individual is a warp, and the whole thread block. All its lanes
// call these together. Between one lane's write and another's access to the same memory, or the
// other way round, there must be a `sync()`.
#pragma once
#include "../common/layout.h"

#define TARGET cuda
#define DEVICE __device__ __forceinline__
// Unrolling loops of a few turns would only cost registers and compile time.
#define ROLLED _Pragma("unroll 1")
#define TIGHT_LOOP ROLLED

namespace rcpsp::cuda {

constexpr int TEAM = 32;
constexpr u32 ALL_LANES = 0xFFFFFFFFu;

DEVICE int lane() { return threadIdx.x; }

}  // namespace rcpsp::cuda

#include "../common/basics.h"

namespace rcpsp::cuda {

DEVICE void sync() { __syncwarp(ALL_LANES); }
DEVICE u32 ballot(bool vote) { return __ballot_sync(ALL_LANES, vote); }
DEVICE bool any(bool vote) { return ballot(vote) != 0; }
DEVICE int lowest_bit(u32 mask) { return __ffs(mask) - 1; }
DEVICE int bit_count(u32 mask) { return __popc(mask); }
DEVICE u32 bits_of(float value) { return __float_as_uint(value); }
DEVICE float float_of(u32 bits) { return __uint_as_float(bits); }

template <class T>
DEVICE void lower(T* value, T to) {
  atomicMin(value, to);
}

template <class T>
DEVICE T from_lane(T value, int source) {
  return __shfl_sync(ALL_LANES, value, source);
}

template <class T, class Combine>
DEVICE T reduce(T value, Combine combine) {
  for (int step = TEAM / 2; step; step /= 2)
    value = combine(value, __shfl_xor_sync(ALL_LANES, value, step));
  return value;
}

template <class T>
DEVICE T team_sum(T value) {
  return reduce(value, [](T a, T b) { return a + b; });
}

template <class T>
DEVICE T team_min(T value) {
  return reduce(value, [](T a, T b) { return least(a, b); });
}

#if __CUDA_ARCH__ >= 800
DEVICE int team_min(int value) { return __reduce_min_sync(ALL_LANES, value); }
#endif

DEVICE int team_max(int value) { return ~team_min(~value); }

// The sum over this lane and those before it.
template <class T>
DEVICE T running_sum(T value) {
  for (int step = 1; step < TEAM; step *= 2) {
    const T earlier = __shfl_up_sync(ALL_LANES, value, step);
    if (lane() >= step) value += earlier;
  }
  return value;
}

// Appends the values that lanes keep, in the order of the lanes.
DEVICE void append_if(bool keep, u16 value, u16* list, int& count) {
  const u32 kept = ballot(keep);
  if (keep) list[count + bit_count(kept & ((1u << lane()) - 1))] = value;
  count += bit_count(kept);
}

// Shows `visit` the signatures of a table within `radius` of `own`, with their distances. A lane
// leaves off when `visit` returns false. `count` is a multiple of 4.
template <class Visit>
DEVICE void for_each_within(const u64* own, const u64* table, int stride, int count, int radius,
                            Visit visit) {
  EACH (i, count) {
    int distance = 0;
#pragma unroll 2
    for (int w = 0; w < LANDMARKS / 8; ++w) {
      const u64 a = own[w], b = table[w * stride + i];
      distance += __vsadu4(u32(a), u32(b)) + __vsadu4(u32(a >> 32), u32(b >> 32));
    }
    if (distance <= radius && !visit(i, distance)) return;
  }
}

// Entry e of a profile row always belongs to lane e % 32, so that the two functions below need
// no barrier between them.
DEVICE int own_offset(int from) { return (lane() - from) & (TEAM - 1); }

DEVICE u32 overloaded(const u32* load, int from, u32 probe, u32 guards) {
  const u32 votes = ballot((load[from + own_offset(from)] + probe) & guards);
  return __funnelshift_r(votes, votes, from);
}

DEVICE void add_load(u32* load, int from, int count, u32 demand) {
  if (own_offset(from) < count) load[from + own_offset(from)] += demand;
}

template <class T>
DEVICE u32 at_most(const T* values, int limit) {
  return ballot(values[lane()] <= limit);
}

// Offers `accept` the index of each value at most `limit`, in order, until it takes one.
template <class T, class Accept>
DEVICE bool find_at_most(const T* values, int count, int limit, Accept accept) {
  ROLLED
  for (int base = 0; base < count; base += TEAM)
    for (u32 mask = at_most(values + base, limit); mask; mask &= mask - 1)
      if (accept(base + lowest_bit(mask))) return true;
  return false;
}

template <class T>
DEVICE int least_above(const T* values, int count, int floor) {
  int found = NO_MAKESPAN;
  EACH (i, count)
    if (values[i] > floor) found = least<int>(found, values[i]);
  return team_min(found);
}

// Moves the entries from `index` to `count` one place up, in each of some rows.
DEVICE void repeat_entry(u32* rows, int row_count, int stride, int index, int count) {
  ROLLED
  for (u32* row = rows; row < rows + row_count * stride; row += stride) ROLLED
  for (int top = count; top > index; top -= TEAM) {
    const int i = top - lane();
    const u32 value = i > index ? row[i - 1] : 0;
    sync();
    if (i > index) row[i] = value;
  }
  sync();
}

template <class Visit>
DEVICE void for_each_predecessor(const Tables& tables, const Activity activity, int index,
                                 Visit visit) {
  EACH (i, activity.before_count) visit(predecessor(tables, activity, index, i));
}

// A bitonic network whose comparisons all point the same way, so that it needs no padding.
DEVICE void sort(u64* keys, int count) {
  sync();
  ROLLED
  for (int size = 2; size / 2 < count; size *= 2) ROLLED
  for (int step = size / 2; step; step /= 2) {
    for (int pair = lane();; pair += TEAM) {
      const int low = 2 * pair - (pair & (step - 1));
      if (low >= count) break;
      const int high = low ^ (2 * step == size ? size - 1 : step);
      if (high >= count) continue;
      const u64 a = keys[low], b = keys[high];
      if (b < a) keys[low] = b, keys[high] = a;
    }
    sync();
  }
}

template <class Time>
DEVICE void sort_by_finish(const u16* order, const Time* finish, int n, int makespan, u64* keys,
                           u16* sorted) {
  EACH (g, n) keys[g] = turn_key(makespan, finish[order[g]], g, order[g]);
  sort(keys, n);
  copy(keys, n, sorted);
  sync();
}

}  // namespace rcpsp::cuda

// Small helpers over a team's `lane()` and `TEAM`. Each target's primitives.h includes this file.
#pragma once

// A loop over 0 to count - 1, shared out among the team's lanes.
#define EACH(i, count) \
  ROLLED               \
  for (int i = lane(); i < (count); i += TEAM)

// The same, for a short body that waits on global memory: a GPU has several loads under way.
#define EACH_AHEAD(i, count) \
  AHEAD                      \
  for (int i = lane(); i < (count); i += TEAM)

// A loop that is shared out among all lanes of a crew.
#define EACH_IN_CREW(i, count) \
  ROLLED                       \
  for (int i = crew_lane(); i < (count); i += crew_size())

namespace rcpsp::TARGET {

template <class T>
DEVICE T least(T a, T b) {
  return a < b ? a : b;
}

template <class T>
DEVICE T greatest(T a, T b) {
  return a > b ? a : b;
}

DEVICE int round_up(int value, int step) { return (value + step - 1) / step * step; }

// A choice that compilers cannot turn into a branch, for conditions that defy prediction.
DEVICE int choose(bool condition, int yes, int no) { return no ^ ((no ^ yes) & -int(condition)); }

// Adds 1 to a count or a pointer if the condition holds, without a branch to mispredict.
template <class T>
DEVICE void advance_if(bool condition, T& counter) {
  counter += int(condition);
}

DEVICE int opposite(int direction) { return BACKWARD - direction; }

DEVICE bool leader() { return lane() == 0; }

template <class T>
DEVICE void fill(T* values, int count, T value) {
  EACH (i, count) values[i] = value;
}

template <class From, class To>
DEVICE void copy(const From* __restrict__ from, int count, To* __restrict__ to) {
  EACH (i, count) to[i] = To(from[i]);
}

// Predecessor i of the activity at `index` in `Tables::activities`.
DEVICE int predecessor(const Tables& tables, const Activity& activity, int index, int i) {
  if (i >= INLINE_LINKS) return tables.links[tables.first_link[index] + i - INLINE_LINKS];
  // A variable index would push the record out of a GPU's registers.
  return i == 0 ? activity.before[0] : i == 1 ? activity.before[1] : activity.before[2];
}

// Where activity j of n is found in the tables, in one of its mode slots.
DEVICE int mode_index(int n, int j, int slot) { return j + 2 * n * slot; }

// The same, in the slot that an individual's `modes` give it.
DEVICE int mode_index(const Tables& tables, const u16* modes, int j) {
  return has_modes(tables) ? mode_index(tables.n, j, modes[j]) : j;
}

DEVICE int mode_index_count(const Tables& tables) {
  return greatest(2 * tables.mode_slots - 1, 1) * tables.n;
}

// What a profile must know of an activity.
struct alignas(16) Need {
  u32 demand;  // the first word
  i32 duration;
  u32 run;    // as many high bits as the duration, if that is short
  i32 index;  // its mode index
};

DEVICE Need need_of(int j, const Activity& activity) {
  return {activity.demand, activity.duration, ~(~0u >> (activity.duration & 31)), j};
}

// A sort key: by decreasing finish, then by decreasing position. Its low 16 bits are j.
DEVICE u64 turn_key(int makespan, int finish, int position, int j) {
  return u64(makespan - finish) << 32 | u32(0xFFFF - position) << 16 | u32(j);
}

}  // namespace rcpsp::TARGET

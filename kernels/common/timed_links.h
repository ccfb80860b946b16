// Links of all four types with lags, and release times.
#pragma once

#include "primitives.h"

namespace rcpsp::TARGET {

// Shows `visit` the links into activity j, shared out among the lanes.
template <class Visit>
DEVICE void for_each_link(const Tables& tables, int direction, int j, Visit visit) {
  const i32* range = tables.first_timed + direction * tables.n + j;
  EACH (i, range[1] - range[0]) visit(tables.timed_links[range[0] + i]);
}

// NO_MAKESPAN if that is the finish of a predecessor, which is then not placed yet. `decoder`
// tells the other activities' needs, and the time is at least `floor`.
template <class Decoder>
DEVICE int ready_time(const Tables& tables, int direction, int j, const Need& need,
                      const i32* finish, const Decoder& decoder, int floor = 0) {
  int ready = greatest(direction == FORWARD ? tables.release[j] : 0, floor);
  for_each_link(tables, direction, j, [&](const Link link) {
    const int early = (link.ends & FROM_START ? decoder.need(link.other).duration : 0) +
                      (link.ends & TO_FINISH ? need.duration : 0);
    const int other = finish[link.other];
    ready = greatest(ready, other == NO_MAKESPAN ? other : other - early + link.lag);
  });
  return team_max(ready);
}

// As `walk_list`, one activity at a time and always checked.
template <class Decoder, class Place>
DEVICE bool walk_timed_list(const Tables& tables, int direction, const u16* order, i32* finish,
                            const Decoder& decoder, Place place) {
  ROLLED
  for (int g = 0; g < tables.n; ++g) {
    const int j = order[g];
    const Need need = decoder.need(j);
    const int ready = ready_time(tables, direction, j, need, finish, decoder);
    if (ready == NO_MAKESPAN || finish[j] != NO_MAKESPAN) return false;
    const int end = place(need, ready);
    sync();
    finish[j] = end;
    sync();
  }
  return true;
}

// Mirrored, a release time is a stretch that must follow the activity.
DEVICE int mirrored_makespan(const Tables& tables, const i32* finish) {
  int makespan = 0;
  EACH (j, tables.n) makespan = greatest(makespan, finish[j] + tables.release[j]);
  return team_max(makespan);
}

// An activity may finish before its predecessor. Sorted by these times it never comes before one.
DEVICE const i32* delay_to_predecessors(const Tables& tables, int direction, const u16* order,
                                        const i32* finish, i32* delayed) {
  ROLLED
  for (int g = 0; g < tables.n; ++g) {
    const int j = order[g];
    int time = finish[j];
    sync();
    for_each_link(tables, direction, j,
                  [&](const Link link) { time = greatest(time, delayed[link.other]); });
    delayed[j] = team_max(time);
  }
  return delayed;
}

}  // namespace rcpsp::TARGET

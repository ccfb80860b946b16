// Links of all four types with lags, and release times.
#pragma once

#include "primitives.h"

namespace rcpsp::TARGET {

// The links into an activity come in two runs, of which the first has the minimal lags.
enum LinkRuns { MINIMAL_LAGS = 1, ALL_LAGS = 2 };

struct LinkRange {
  const Link* links;
  int count;
};

DEVICE LinkRange links_into(const Tables& tables, int direction, int j, LinkRuns runs) {
  const i32* first = global(tables.first_timed) + ALL_LAGS * (direction * tables.n + j);
  return {global(tables.timed_links) + first[0], first[runs] - first[0]};
}

// Shows `visit` the links with minimal lags into activity j, shared out among the lanes.
template <class Visit>
DEVICE void for_each_link(const Tables& tables, int direction, int j, Visit visit) {
  const LinkRange range = links_into(tables, direction, j, MINIMAL_LAGS);
  EACH (i, range.count) visit(range.links[i]);
}

// The least time from the finish of a link's first activity to the start of its second, which is
// the same in both directions. `duration` is the owner's, and `decoder` tells the other's need.
template <class Decoder>
DEVICE int wait_of(const Link link, int duration, const Decoder& decoder) {
  const int of_other = link.flags & FROM_START ? decoder.need(link.other).duration : 0;
  return link.lag - of_other - (link.flags & TO_FINISH ? duration : 0);
}

// NO_MAKESPAN if that is the finish of a predecessor, which is then not placed yet. The time is at
// least `floor`.
template <class Decoder>
DEVICE int ready_time(const Tables& tables, int direction, int j, const Need& need,
                      const i32* finish, const Decoder& decoder, int floor = 0) {
  int ready = greatest(direction == FORWARD ? tables.release[j] : 0, floor);
  for_each_link(tables, direction, j, [&](const Link link) {
    const int wait = wait_of(link, need.duration, decoder);
    const int other = finish[link.other];
    ready = greatest(ready, other == NO_MAKESPAN ? other : other + wait);
  });
  return team_max(ready);
}

// As `walk_list`, one activity at a time and always checked. It heeds no latest time.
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

// How long a pass has turned out. Mirrored, a release time is a stretch that must follow the
// activity.
DEVICE int timed_length(const Tables& tables, int direction, const i32* finish) {
  if (direction == FORWARD) return latest(finish, tables.n);
  int length = 0;
  EACH (j, tables.n) length = greatest(length, finish[j] + tables.release[j]);
  return team_max(length);
}

// An activity may finish before its predecessor. Sorted by these times it never comes before one
// that it followed in `order`.
DEVICE const i32* delay_to_predecessors(const Tables& tables, int direction, const u16* order,
                                        const i32* finish, i32* delayed) {
  sync();
  fill(delayed, tables.n, 0);
  sync();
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

// The order and the longest paths of a precedence network.
#pragma once

#include <algorithm>
#include <vector>

#include "project.h"

namespace rcpsp {

// `arcs` are (before, after) pairs, sorted. `order` gets each activity after its predecessors,
// `heads`, which holds the release times, the longest path before each start, and `tails` that from
// it to the end. Returns how many activities are in order: fewer than n if there is a cycle.
inline int walk_network(int n, const i64* durations, int arc_count, const i64* arcs,
                        const i64* gaps, i64* order, i64* heads, i64* tails) {
  std::vector<int> pending(n), first(n + 1);
  for (int a = 0; a < arc_count; ++a) {
    ++first[arcs[2 * a] + 1];
    ++pending[arcs[2 * a + 1]];
  }
  int count = 0;
  const auto append = [&](i64 activity) {
    order[count] = activity;
    count += 1;
  };
  for (int j = 0; j < n; ++j) {
    first[j + 1] += first[j];
    if (!pending[j]) append(j);
  }
  for (int g = 0; g < count; ++g)
    for (int j = order[g], a = first[j]; a < first[j + 1]; ++a) {
      const i64 after = arcs[2 * a + 1];
      heads[after] = std::max(heads[after], heads[j] + gaps[a]);
      pending[after] -= 1;
      if (!pending[after]) append(after);
    }
  for (int g = count == n ? n - 1 : -1; g >= 0; --g) {
    const int j = order[g];
    tails[j] = durations[j];
    for (int a = first[j]; a < first[j + 1]; ++a)
      tails[j] = std::max(tails[j], gaps[a] + tails[arcs[2 * a + 1]]);
  }
  return count;
}

// Fills in the predecessors of `Tables`, in both directions.
inline void link_activities(const Project& project, Activity* activities, i32* first_link,
                            u16* links) {
  const int n = project.n;
  const auto for_each_link = [&](auto visit) {
    for (const i32* arc = project.arcs; arc < project.arcs + 2 * project.arc_count; arc += 2) {
      visit(arc[1], arc[0]);
      visit(n + arc[0], arc[1]);
    }
  };
  std::vector<int> counts(2 * n);
  for_each_link([&](int owner, int) { ++counts[owner]; });
  for (int i = 0; i < 2 * n; ++i) {
    std::fill_n(activities[i].before, INLINE_LINKS, n);
    first_link[i + 1] = first_link[i] + std::max(counts[i] - INLINE_LINKS, 0);
  }
  for_each_link([&](int owner, int other) {
    const int i = activities[owner].before_count;
    activities[owner].before_count += 1;
    if (i < INLINE_LINKS)
      activities[owner].before[i] = u16(other);
    else
      links[first_link[owner] + i - INLINE_LINKS] = u16(other);
  });
}

}  // namespace rcpsp

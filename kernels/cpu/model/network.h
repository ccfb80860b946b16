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

// Finds a network's cycle structures, in each of which every activity leads to every other, by
// Tarjan's search. An activity on no cycle is one by itself.
class CycleStructures {
 public:
  CycleStructures(int n, int arc_count, const i64* arcs)
      : predecessors_(n), depth_(n, INVALID), numbers_(n, INVALID) {
    for (int a = 0; a < arc_count; ++a) predecessors_[arcs[2 * a + 1]].push_back(int(arcs[2 * a]));
  }

  // Each activity's structure. They are numbered as `order` first needs them, so that no arc leads
  // to a lower number.
  std::vector<int> numbers(const i64* order) {
    for (size_t g = 0; g < numbers_.size(); ++g) visit(int(order[g]));
    return numbers_;
  }

 private:
  // Returns the least depth in `open_` of an activity that leads to j.
  int visit(int j) {
    if (numbers_[j] != INVALID) return NO_MAKESPAN;
    if (depth_[j] != INVALID) return depth_[j];
    depth_[j] = int(open_.size());
    open_.push_back(j);
    int lowest = depth_[j];
    for (const int other : predecessors_[j]) lowest = std::min(lowest, visit(other));
    if (lowest < depth_[j]) return lowest;
    for (; int(open_.size()) > lowest; open_.pop_back()) numbers_[open_.back()] = count_;
    count_ += 1;
    return NO_MAKESPAN;
  }

  std::vector<std::vector<int>> predecessors_;
  std::vector<int> depth_, numbers_;
  std::vector<int> open_;  // the activities that are visited, but have no number yet
  int count_ = 0;
};

// The least time from one event to another.
struct EventArc {
  i64 from, to, length;
};

// The arcs of a cycle, in order, that is found by going from event to event along their `causes`.
// Those are numbers of arcs, or INVALID.
inline std::vector<int> cycle_among(const std::vector<int>& causes, const EventArc* arcs) {
  const int count = int(causes.size());
  std::vector<int> reached_from(count, INVALID), cycle;
  for (int first = 0; first < count; ++first) {
    i64 event = first;
    while (causes[event] != INVALID && reached_from[event] == INVALID) {
      reached_from[event] = first;
      event = arcs[causes[event]].from;
    }
    if (reached_from[event] != first) continue;
    do {
      cycle.push_back(causes[event]);
      event = arcs[causes[event]].from;
    } while (causes[event] != cycle.front());
    std::reverse(cycle.begin(), cycle.end());
    break;
  }
  return cycle;
}

// Raises the events' `times` until all arcs hold, as Bellman and Ford do. If they never can, it
// returns a cycle of positive length, which the arcs that last raised each event come to form.
inline std::vector<int> lengthen_paths(int arc_count, const EventArc* arcs, int count, i64* times) {
  std::vector<int> causes(count, INVALID), cycle;
  for (bool raised = true; raised && cycle.empty(); cycle = cycle_among(causes, arcs)) {
    raised = false;
    // There and back again, so that a chain of arcs in either order settles in one round.
    for (int step = 0; step < 2 * arc_count; ++step) {
      const int a = std::min(step, 2 * arc_count - 1 - step);
      const auto [from, to, length] = arcs[a];
      if (times[from] + length <= times[to]) continue;
      times[to] = times[from] + length;
      causes[to] = a;
      raised = true;
    }
  }
  return cycle;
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

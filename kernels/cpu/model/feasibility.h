// The feasibility check. It shares no code with the decoders, so that it can catch them out.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "project.h"

namespace rcpsp {

struct Verdict {
  i64 makespan = 0;
  std::vector<int> early;                     // activities
  std::vector<int> broken;                    // arcs
  std::vector<std::array<i64, 4>> overloads;  // where one begins: resource, time, use, capacity
};

inline Verdict check_schedule(const Project& project, const i64* start) {
  Verdict verdict;
  std::vector<std::pair<i64, int>> events;  // j for a start, ~j for a finish, n + i for a change
  events.reserve(2 * project.n);
  for (int j = 0; j < project.n; ++j) {
    const i64 finish = start[j] + project.duration[j];
    verdict.makespan = std::max(verdict.makespan, finish);
    if (start[j] < project.release[j]) verdict.early.push_back(j);
    events.push_back({start[j], j}), events.push_back({finish, ~j});
  }
  for (int a = 0; a < project.arc_count; ++a) {
    const int before = project.arcs[2 * a], after = project.arcs[2 * a + 1];
    if (start[before] + project.gap[a] > start[after]) verdict.broken.push_back(a);
  }
  for (int i = 0; i < project.change_count; ++i)
    events.push_back({*project.change(i), project.n + i});
  const i32* capacity = project.capacity;
  std::sort(events.begin(), events.end(), [](auto& a, auto& b) { return a.first < b.first; });
  std::vector<i64> use(project.resources);
  std::vector<char> was_over(project.resources);
  for (size_t i = 0; i < events.size(); ++i) {
    const auto [time, code] = events[i];
    if (code >= project.n) {
      capacity = project.change(code - project.n) + 1;
    } else {
      const int* demand = project.demand + (code < 0 ? ~code : code) * project.resources;
      for (int k = 0; k < project.resources; ++k) use[k] += code < 0 ? -demand[k] : demand[k];
    }
    if (i + 1 < events.size() && events[i + 1].first == time) continue;
    for (int k = 0; k < project.resources; ++k) {
      const bool over = use[k] > capacity[k];
      if (over && !was_over[k]) verdict.overloads.push_back({k, time, use[k], capacity[k]});
      was_over[k] = over;
    }
  }
  std::sort(verdict.overloads.begin(), verdict.overloads.end());
  return verdict;
}

}  // namespace rcpsp

// The feasibility check. It shares no code with the decoders, so that it can catch them out.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "project.h"

namespace rcpsp {

struct Verdict {
  i64 makespan = 0;
  std::vector<int> early;                     // activities
  std::vector<int> broken;                    // arcs
  std::vector<std::array<i64, 4>> overloads;  // where one begins: resource, time, use, capacity
};

struct Event {
  i64 time;
  int code;  // j for a start, ~j for a finish, n + i for a change of capacity
};

// By counting, which is several times quicker, if the times lie close enough together.
inline void sort_by_time(std::vector<Event>& events) {
  constexpr u64 MOST_TIMES_PER_EVENT = 8;
  const auto is_sooner = [](const Event& a, const Event& b) { return a.time < b.time; };
  const auto [first, last] = std::minmax_element(events.begin(), events.end(), is_sooner);
  const i64 origin = first->time;
  const u64 span = u64(last->time) - u64(origin);
  if (span > MOST_TIMES_PER_EVENT * events.size())
    return std::sort(events.begin(), events.end(), is_sooner);

  std::vector<int> place(span + 2);
  for (const Event& event : events) ++place[event.time - origin + 1];
  std::partial_sum(place.begin(), place.end(), place.begin());
  std::vector<Event> sorted(events.size());
  for (const Event& event : events) sorted[place[event.time - origin]++] = event;
  events.swap(sorted);
}

inline Verdict check_schedule(const Project& project, const i64* start) {
  Verdict verdict;
  std::vector<Event> events(2 * project.n);
  for (int j = 0; j < project.n; ++j) {
    const i64 finish = start[j] + project.duration[j];
    verdict.makespan = std::max(verdict.makespan, finish);
    if (start[j] < project.release[j]) verdict.early.push_back(j);
    events[2 * j] = {start[j], j};
    events[2 * j + 1] = {finish, ~j};
  }
  for (int a = 0; a < project.arc_count; ++a) {
    const int before = project.arcs[2 * a], after = project.arcs[2 * a + 1];
    if (start[before] + project.gap[a] > start[after]) verdict.broken.push_back(a);
  }
  for (int i = 0; i < project.change_count; ++i)
    events.push_back({*project.change(i), project.n + i});
  const i32* capacity = project.capacity;
  sort_by_time(events);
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
    if (i + 1 < events.size() && events[i + 1].time == time) continue;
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

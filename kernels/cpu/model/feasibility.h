// The feasibility check. It shares no code with the decoders, so that it can catch them out.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "project.h"

namespace rcpsp {

struct Findings {
  i64 makespan = 0;
  std::vector<int> early;                     // activities
  std::vector<int> broken;                    // arcs
  std::vector<std::array<i64, 4>> overloads;  // where one begins: resource, time, use, capacity
};

// Numbers the times at which something changes, in their order. If they lie close together, the
// times between them get numbers too, which spares a sort.
class TimeAxis {
 public:
  explicit TimeAxis(std::vector<i64> times) {
    constexpr u64 MOST_STEPS_PER_TIME = 8;  // beyond which a sort is quicker than empty steps
    const auto [first, last] = std::minmax_element(times.begin(), times.end());
    const u64 span = u64(*last) - u64(*first);
    if (span <= MOST_STEPS_PER_TIME * times.size()) {
      origin_ = *first;
      size_ = span + 1;
      return;
    }
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());
    size_ = times.size();
    listed_ = std::move(times);
  }

  i64 size() const { return size_; }
  i64 time_of(i64 step) const { return listed_.empty() ? origin_ + step : listed_[step]; }

  i64 step_of(i64 time) const {
    if (listed_.empty()) return time - origin_;
    return std::lower_bound(listed_.begin(), listed_.end(), time) - listed_.begin();
  }

 private:
  i64 origin_ = 0, size_;
  std::vector<i64> listed_;
};

// The starts and finishes of the activities in turn, and then the times when capacities change.
inline std::vector<i64> times_of_events(const Project& project, const i64* start) {
  std::vector<i64> times(2 * project.n + project.change_count);
  for (int j = 0; j < project.n; ++j) {
    times[2 * j] = start[j];
    times[2 * j + 1] = start[j] + project.duration[j];
  }
  for (int i = 0; i < project.change_count; ++i) times[2 * project.n + i] = *project.change(i);
  return times;
}

inline void find_overloads(const Project& project, const i64* start, Findings& findings) {
  std::vector<i64> events = times_of_events(project, start);
  const TimeAxis axis(events);
  for (i64& event : events) event = axis.step_of(event);
  const i64* changes = events.data() + 2 * project.n;

  std::vector<i64> rise(axis.size());  // of one resource's use, by step
  for (int k = 0; k < project.resources; ++k) {
    std::fill(rise.begin(), rise.end(), 0);
    for (int j = 0; j < project.n; ++j) {
      const i64 demand = project.demand[j * project.resources + k];
      rise[events[2 * j]] += demand;
      rise[events[2 * j + 1]] -= demand;
    }
    i64 use = 0, capacity = project.capacity[k];
    int change = 0;
    bool was_over = false;
    for (i64 step = 0; step < axis.size(); ++step) {
      for (; change < project.change_count && changes[change] == step; ++change)
        capacity = project.change(change)[1 + k];
      use += rise[step];
      const bool is_over = use > capacity;
      if (is_over && !was_over)
        findings.overloads.push_back({k, axis.time_of(step), use, capacity});
      was_over = is_over;
    }
  }
}

inline Findings check_schedule(const Project& project, const i64* start) {
  Findings findings;
  for (int j = 0; j < project.n; ++j) {
    findings.makespan = std::max(findings.makespan, start[j] + project.duration[j]);
    if (start[j] < project.release[j]) findings.early.push_back(j);
  }
  for (int a = 0; a < project.arc_count; ++a) {
    const int before = project.arcs[2 * a], after = project.arcs[2 * a + 1];
    if (start[before] + project.gap[a] > start[after]) findings.broken.push_back(a);
  }
  find_overloads(project, start, findings);
  return findings;
}

}  // namespace rcpsp

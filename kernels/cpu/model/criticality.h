// Which activities of a schedule decide its makespan, through links and through resources.
#pragma once
#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "../../common/layout.h"

namespace rcpsp {

// Times are whole numbers of ticks, or exact multiples of one.
struct WaitingProject {
  int n, resources;
  const i64* first_link;  // [n + 1]
  const i64* links;       // [link]: before, after, type and lag, sorted by the second
  const i64* releases;
  const u8* needs;      // [n][resources]: of those that can be short
  const i64* previous;  // [n]: the activity that must have started before it, or INVALID
};

class CriticalChains {
 public:
  explicit CriticalChains(const WaitingProject& project)
      : project_(project), finishes_(project.n), next_in_bucket_(project.n) {
    while (1 << bucket_bits_ < BUCKETS_EACH * project.n) bucket_bits_ += 1;
  }

  // Goes back from the end along every wait, and adds 1 to the count of each activity that it
  // meets.
  template <class Duration>
  void count(const double* starts, Duration duration, i64* counts) {
    starts_ = starts;
    first_in_bucket_.assign(1 << bucket_bits_, INVALID);
    is_met_.assign(project_.n, false);
    double makespan = 0;
    for (int j = 0; j < project_.n; ++j) {
      const double finish = starts[j] + duration(j);
      finishes_[j] = finish;
      makespan = std::max(makespan, finish);
      next_in_bucket_[j] = std::exchange(first_in_bucket_[bucket_of(finish)], j);
    }
    for_each_ending_at(makespan, [&](int j) { meet(j); });
    while (!to_follow_.empty()) {
      const int j = to_follow_.back();
      to_follow_.pop_back();
      counts[j] += 1;
      if (!follow_links(j)) follow_resources(j);
    }
  }

 private:
  static constexpr int LINK_COLUMNS = 4;
  static constexpr int BUCKETS_EACH = 4;  // of the hash table of finishes: few have to share one

  u64 bucket_of(double time) const {
    constexpr u64 GOLDEN = 0x9E3779B97F4A7C15;  // Multiplying spreads a word over its high bits.
    u64 bits;
    std::memcpy(&bits, &time, sizeof bits);
    return (bits ^ bits >> 32) * GOLDEN >> (64 - bucket_bits_);
  }

  template <class Visit>
  void for_each_ending_at(double time, Visit visit) const {
    for (int j = first_in_bucket_[bucket_of(time)]; j != INVALID; j = next_in_bucket_[j])
      if (finishes_[j] == time) visit(j);
  }

  void meet(int j) {
    if (!is_met_[j]) to_follow_.push_back(j);
    is_met_[j] = true;
  }

  // Tells whether j starts as soon as its links, its release and its place in a list allow.
  bool follow_links(int j) {
    bool is_prompt = starts_[j] == project_.releases[j];
    for (i64 i = project_.first_link[j]; i < project_.first_link[j + 1]; ++i) {
      const i64* link = project_.links + i * LINK_COLUMNS;
      const i64 before = link[0], type = link[2], lag = link[3];
      const double from = type & FROM_START ? starts_[before] : finishes_[before];
      const double to = type & TO_FINISH ? finishes_[j] : starts_[j];
      if (from + lag != to) continue;
      meet(before);
      is_prompt = true;
    }
    const i64 previous = project_.previous[j];
    if (previous == INVALID || starts_[previous] != starts_[j]) return is_prompt;
    meet(previous);
    return true;
  }

  // It has waited for those that end as it starts, and that held a resource that it needs.
  void follow_resources(int j) {
    for_each_ending_at(starts_[j], [&](int other) {
      if (starts_[other] < starts_[j] && share(j, other)) meet(other);
    });
  }

  bool share(int j, int other) const {
    const int resources = project_.resources;
    for (int k = 0; k < resources; ++k)
      if (project_.needs[j * resources + k] && project_.needs[other * resources + k]) return true;
    return false;
  }

  WaitingProject project_;
  const double* starts_ = nullptr;
  std::vector<double> finishes_;
  int bucket_bits_ = 1;
  std::vector<int> first_in_bucket_, next_in_bucket_;
  std::vector<u8> is_met_;
  std::vector<int> to_follow_;
};

}  // namespace rcpsp

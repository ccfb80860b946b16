// Destructive lower bounds: suppose a deadline, narrow each activity's window of start times, and
// if one becomes empty or a stretch of time must hold too much work, the deadline is too early.
#include "lower_bounds.h"

#include <algorithm>
#include <vector>

#include "cliques.h"

namespace rcpsp {
namespace {

struct Resource {
  struct User {
    int activity;
    i64 demand;
  };
  i64 capacity;  // at its peak
  std::vector<User> users;
  int column = -1;  // in the project's tables, unless it stands for a clique
};

class Refuter {
 public:
  Refuter(const Project& project, const i32* latest_finishes, int most_rounds)
      : project_(project),
        duration_(project.duration),
        latest_finishes_(latest_finishes),
        most_rounds_(most_rounds) {
    const int n = project.n;
    std::vector<char> is_clash(n * n);
    bool may_clash = false;
    for (int k = 0; k < project.resources; ++k) {
      Resource resource{project.capacity[k], {}, k};
      for (int i = 0; i < project.change_count; ++i)
        resource.capacity = std::max<i64>(resource.capacity, project.change(i)[1 + k]);
      resource.users.reserve(n);
      for (int j = 0; j < n; ++j)
        if (const i64 demand = project.demand[j * project.resources + k]; demand && duration_[j])
          resource.users.push_back({j, demand});
      i64 most = 0;
      for (const auto& user : resource.users) most = std::max(most, user.demand);
      may_clash |= 2 * most > resource.capacity;
      for (const auto& a : resource.users)
        if (a.demand + most > resource.capacity)
          for (const auto& b : resource.users)
            is_clash[a.activity * n + b.activity] |= a.demand + b.demand > resource.capacity;
      resources_.push_back(std::move(resource));
    }
    if (!may_clash) return;
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j)
        if (is_clash[i * n + j] && i != j) clashes_.push_back({i, j});
    if (!clashes_.empty()) add_cliques();
  }

  bool refutes(int deadline) {
    deadline_ = deadline;
    earliest_.assign(project_.release, project_.release + project_.n);
    latest_.resize(project_.n);
    for (int j = 0; j < project_.n; ++j)
      latest_[j] = std::min(deadline, latest_finishes_[j]) - duration_[j];
    changed_ = true;
    for (int round = 0; changed_ && round < most_rounds_; ++round) {
      changed_ = false;
      follow_precedences();
      for (int j = 0; j < project_.n; ++j)
        if (earliest_[j] > latest_[j]) return true;
      if (!std::all_of(resources_.begin(), resources_.end(), [&](auto& r) { return timetable(r); }))
        return true;
      for (const auto& [i, j] : clashes_)
        if (earliest_[i] + duration_[i] > latest_[j]) precede(j, i, duration_[j]);
    }
    return !changed_ && std::any_of(resources_.begin(), resources_.end(),
                                    [&](auto& r) { return overworked(r); });
  }

 private:
  // Activities of which no two can overlap act as users of a resource of capacity 1.
  void add_cliques() {
    constexpr int CLIQUES = 4;  // Each costs as much as a resource, and most are much alike.
    for (const Clique& clique : longest_cliques(project_, clashes_, CLIQUES)) {
      resources_.push_back({1, {}});
      for (const int j : clique.members)
        if (duration_[j]) resources_.back().users.push_back({j, 1});
    }
  }

  void narrow(int j, int earliest, int latest) {
    if (earliest > earliest_[j]) {
      earliest_[j] = std::min(earliest, deadline_ + 1);
      changed_ = true;
    }
    if (latest < latest_[j]) {
      latest_[j] = std::max(latest, -1);
      changed_ = true;
    }
  }

  void precede(int i, int j, int gap) {
    narrow(j, earliest_[i] + gap, deadline_);
    narrow(i, 0, latest_[j] - gap);
  }

  void follow_precedences() {
    const i32* arcs = project_.arcs;
    for (int a = 0; a < project_.arc_count; ++a)
      precede(arcs[2 * a], arcs[2 * a + 1], project_.gap[a]);
    for (int a = project_.arc_count - 1; a >= 0; --a)
      precede(arcs[2 * a], arcs[2 * a + 1], project_.gap[a]);
  }

  // An activity surely runs from its latest start to its earliest finish. Others must avoid the
  // times that those parts fill. Returns false if they cannot.
  bool timetable(const Resource& resource) {
    std::vector<i64> spare(deadline_, resource.capacity);
    if (const int k = resource.column; k >= 0 && project_.change_count)
      for (int t = 0, passed = 0; t < deadline_; ++t) {
        if (passed < project_.change_count && *project_.change(passed) == t) ++passed;
        spare[t] = passed ? project_.change(passed - 1)[1 + k] : project_.capacity[k];
      }
    for (const auto& [j, demand] : resource.users)
      for (int t = latest_[j]; t < earliest_[j] + duration_[j]; ++t) {
        spare[t] -= demand;
        if (spare[t] < 0) return false;
      }
    const i64 scarcest = spare.empty() ? 0 : *std::min_element(spare.begin(), spare.end());
    for (const auto& user : resource.users) {
      if (user.demand <= scarcest) continue;
      const int j = user.activity, duration = duration_[j];
      int first = earliest_[j], last = latest_[j];
      const auto full = [&](int t) {
        return spare[t] < user.demand && (t < latest_[j] || t >= earliest_[j] + duration);
      };
      for (int t = first; first <= last && t < first + duration; ++t)
        if (full(t)) first = t + 1;
      for (int t = last + duration - 1; first <= last && t >= last; --t)
        if (full(t)) last = t - duration;
      if (first > last) return false;
      narrow(j, first, last);
    }
    return true;
  }

  // Energetic reasoning: whether the work that must fall into some stretch exceeds its room.
  // Stretches begin at the earliest starts. One from a later beginning holds no more work at any
  // time, so the test of one beginning also clears most of those after it.
  bool overworked(const Resource& resource) {
    is_suspect_.assign(deadline_ + 1, false);
    for (const auto& user : resource.users) is_suspect_[earliest_[user.activity]] = true;
    for (int begin = 0; begin < deadline_; ++begin) {
      if (!is_suspect_[begin]) continue;
      lay_out_work(resource, begin);
      clear_suspects(resource.capacity, begin);
      if (is_suspect_[begin]) return true;
    }
    return false;
  }

  // The work that an activity must do after `begin` falls as late as it can.
  void lay_out_work(const Resource& resource, int begin) {
    load_drop_.assign(deadline_ + 1, 0);
    for (const auto& [j, demand] : resource.users) {
      const int length = std::clamp(earliest_[j] + duration_[j] - begin, 0, duration_[j]);
      const int from = std::max(begin, latest_[j]);
      load_drop_[from] -= demand;
      load_drop_[from + length] += demand;
    }
  }

  // Clears each time from which every stretch has room for the work that is laid out.
  void clear_suspects(i64 capacity, int begin) {
    const i64* load_drop = load_drop_.data();
    char* is_suspect = is_suspect_.data();
    i64 load = 0;
    i64 excess = 0;  // of the worst stretch from t
    for (int t = deadline_ - 1; t >= begin; --t) {
      load += load_drop[t + 1];
      excess = std::max<i64>(excess + load - capacity, 0);
      is_suspect[t] &= excess > 0;
    }
  }

  // Room for `overworked`, by time, which is kept between calls.
  std::vector<char> is_suspect_;
  std::vector<i64> load_drop_;

  const Project& project_;
  const i32* duration_;
  const i32* latest_finishes_;
  int most_rounds_;
  std::vector<Resource> resources_;
  std::vector<Clash> clashes_;
  std::vector<int> earliest_, latest_;
  int deadline_ = 0;
  bool changed_ = false;
};

}  // namespace

int raise_bound(int bound, int most, const Project& project, const i32* latest_finishes,
                int most_rounds) {
  Refuter refuter(project, latest_finishes, most_rounds);
  // Refuting a deadline refutes all before it, so the steps may grow while they succeed.
  std::vector<int> possible;
  const auto refutes = [&](int deadline) {
    if (deadline > most || std::count(possible.begin(), possible.end(), deadline)) return false;
    if (refuter.refutes(deadline)) return true;
    possible.push_back(deadline);
    return false;
  };
  // They shrink faster than they grow, since a test that fails costs the most.
  constexpr int GROWTH = 2, SHRINKAGE = 4;
  for (int step = 1; step > 0;)
    if (refutes(bound + step - 1)) {
      bound += step;
      step *= GROWTH;
    } else {
      step /= SHRINKAGE;
    }
  while (refutes(bound)) ++bound;
  return bound;
}

}  // namespace rcpsp

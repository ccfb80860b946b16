// Finds sets of activities of which no two can overlap, for the lower bounds.
#pragma once

#include <algorithm>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "project.h"

namespace rcpsp {

// Two activities that together need more of a resource than there is.
using Clash = std::pair<int, int>;

struct Clique {
  i64 length;                // the sum of the members' durations
  std::vector<int> members;  // in rising order

  // The longer comes first.
  bool operator<(const Clique& other) const {
    return std::tie(other.length, members) < std::tie(length, other.members);
  }
};

// For each number below `size`, a set of such numbers.
class BitRows {
 public:
  explicit BitRows(int size) : size_(size), words_(size / BITS + 1), bits_(size * words_) {}

  void add(int row, int member) { word(row, member / BITS) |= u64(1) << (member % BITS); }

  void unite(int row, const BitRows& others, int other) {
    for (int w = 0; w < words_; ++w) word(row, w) |= others.word(other, w);
  }

  void intersect(int row, const BitRows& others, int other) {
    for (int w = 0; w < words_; ++w) word(row, w) &= others.word(other, w);
  }

  // The row's least member from `from` on, or `size` if it has none.
  int first_from(int row, int from) const {
    u64 wanted = ~u64(0) << (from % BITS);
    for (int w = from / BITS; w < words_; ++w) {
      const u64 members = word(row, w) & wanted;
      if (members) return w * BITS + __builtin_ctzll(members);
      wanted = ~u64(0);
    }
    return size_;
  }

 private:
  static constexpr int BITS = 64;

  u64& word(int row, int w) { return bits_[row * words_ + w]; }
  u64 word(int row, int w) const { return bits_[row * words_ + w]; }

  int size_, words_;
  std::vector<u64> bits_;
};

// The activities, those first that are long and that clash with much else.
inline std::vector<int> by_promise(const Project& project, const std::vector<Clash>& clashes) {
  constexpr i64 OWN_WEIGHT = 4;  // of an activity's duration, beside those that it clashes with
  std::vector<i64> promise(project.n);
  for (int j = 0; j < project.n; ++j) promise[j] = OWN_WEIGHT * project.duration[j];
  for (const auto& [i, j] : clashes) promise[i] += project.duration[j];

  std::vector<int> order(project.n);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return promise[a] > promise[b]; });
  return order;
}

// Which activities cannot overlap, because they clash or one follows the other. They are numbered
// by their places in `order`.
inline BitRows kept_apart(const Project& project, const std::vector<Clash>& clashes,
                          const std::vector<int>& order) {
  const int n = project.n;
  std::vector<int> place(n);
  for (int p = 0; p < n; ++p) place[order[p]] = p;

  BitRows followers(n);
  for (int a = project.arc_count - 1; a >= 0; --a) {
    const int i = project.arcs[2 * a], j = project.arcs[2 * a + 1];
    if (project.gap[a] < project.duration[i]) continue;
    followers.add(place[i], place[j]);
    followers.unite(place[i], followers, place[j]);
  }

  BitRows apart = followers;
  for (int p = 0; p < n; ++p)
    for (int q = followers.first_from(p, 0); q < n; q = followers.first_from(p, q + 1))
      apart.add(q, p);
  for (const auto& [i, j] : clashes) apart.add(place[i], place[j]);
  return apart;
}

// Grows a clique from each activity, greedily, and returns the `most` longest. `clashes` has each
// pair both ways round.
inline std::set<Clique> longest_cliques(const Project& project, const std::vector<Clash>& clashes,
                                        size_t most) {
  const int n = project.n;
  const std::vector<int> order = by_promise(project, clashes);
  const BitRows apart = kept_apart(project, clashes, order);
  BitRows may_join = apart;  // by seed: those that are apart from all of its clique so far

  std::set<Clique> longest;
  Clique clique;
  for (int seed = 0; seed < n; ++seed) {
    clique.members.assign(1, order[seed]);
    clique.length = project.duration[order[seed]];
    for (int p = may_join.first_from(seed, 0); p < n; p = may_join.first_from(seed, p + 1)) {
      clique.members.push_back(order[p]);
      clique.length += project.duration[order[p]];
      may_join.intersect(seed, apart, p);
    }
    if (longest.size() == most && clique.length < longest.rbegin()->length) continue;
    std::sort(clique.members.begin(), clique.members.end());
    longest.insert(clique);
    if (longest.size() > most) longest.erase(std::prev(longest.end()));
  }
  return longest;
}

}  // namespace rcpsp

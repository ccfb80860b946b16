// The passes that turn a row into a schedule, one individual at a time.
#pragma once
#include "profiles.h"
#include "timed_links.h"

namespace rcpsp::TARGET {

DEVICE int gene_count(int scheme, int n) {
  return scheme == SERIAL || scheme == PARALLEL ? n : 2 * n;
}

// Whether these are the bits of floats in [0, 1], negative zero among them.
DEVICE bool are_genes(const u32* bits, int count) {
  u32 wrong = 0;
  EACH_AHEAD (i, count) wrong |= (bits[i] > 0x3F800000u) & (bits[i] != 0x80000000u);
  return !any(wrong);
}

// A pass reads or writes `order`, writes `finish` and returns the makespan. A backward pass works
// on the reversed network, so its times are mirrored. Entry n of each array by activity is the
// padding activity of `Activity::before`.
template <class Profile>
class Decoder {
 public:
  using Time = typename Profile::Time;

  // Three arrays by activity, one by rank and one by step, interleaved to spare address registers.
  struct Entry {
    Time ready, delay;
    u16 pending, rank, by_rank;
  };

  DEVICE Decoder(const Tables& tables, const Workspace& workspace, u8* memory)
      : tables_(tables),
        n_(tables.n),
        memory_(memory),
        at_(workspace),
        profile_(tables, array<u32>(0)) {}

  DEVICE u16* order() const { return array<u16>(at_.order); }
  DEVICE Time* finish() const { return array<Time>(at_.finish); }
  DEVICE u16* modes() const { return array<u16>(at_.modes); }  // the slots that passes take
  DEVICE Entry* entries() const { return array<Entry>(at_.entries); }

  // Room for a sort of n keys or a word per budget, valid until the next pass.
  DEVICE u64* keys() {
    dirty_ = greatest(dirty_, greatest(2 * n_, has_modes(tables_) * MOST_BUDGETS));
    return array<u64>(0);
  }

  // The entries of `order` are below n. With CHECKED, one that is no precedence-feasible
  // permutation gives INVALID. `end` is the time about which a backward pass is mirrored.
  template <bool CHECKED = false>
  DEVICE int list_pass(const u16* order, Time* finish, int direction, int end) {
    Profile profile = begin_pass(finish, Profile::NEVER, direction, end);
    const auto place = [&](const Need& need, int ready) {
      const int start = profile.earliest(need, ready);
      profile.place(need, start);
      return start + need.duration;
    };
    bool sound;
    if constexpr (Profile::TIMED)
      sound = walk_timed_list(tables_, direction, order, finish, modes(), place);
    else
      sound = walk_list<CHECKED, Profile::NEVER>(tables_, direction, order, finish, modes(),
                                                 array<Need>(at_.when), place);
    return sound ? end_pass(finish, direction) : (dirty_ = NO_MAKESPAN, INVALID);
  }

  // Sets up the entries of a priority pass, unless a gene is not in [0, 1].
  DEVICE bool rank_activities(int scheme, float delay_scale, const u32* genes) {
    const int n = n_, width = gene_count(scheme, n);
    if (!are_genes(genes, width)) return false;

    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    const bool by_tail = width > n;
    if (by_tail)
      EACH (g, n) entry[g].delay = Time(int(float_of(genes[n + g]) * delay_scale));
    else
      EACH (g, n) entry[g].delay = Time(scheme == SERIAL ? Profile::NEVER - 1 : 0);
    fill(when + n, round_up(n + 1, SCAN) - n, Time(Profile::NEVER));

    // Priorities are never negative, so their bits sort as they do; that also spares denormal
    // genes from being flushed to zero.
    const i32* tail = global(tables_.tail);
    const auto key_of = [&](int j) {
      const u32 bits = by_tail ? bits_of(float(tail[j]) * (1.0f + float_of(genes[j]))) : genes[j];
      return u64(~bits & 0x7FFFFFFFu) << 32 | u32(j);
    };
    const float most = by_tail ? float(2 * tables_.critical_path + 1) : 1.0f;
    const auto size_of = [&](u32 high) { return most - float_of(~high & 0x7FFFFFFFu); };
    const Activity* activities = global(tables_.activities);
    rank_keys(tables_, key_of, size_of, most, keys(), [&](int r, u64 key) {
      const int j = u16(key), count = activities[j].before_count;
      entry[r].by_rank = u16(j);
      entry[j].rank = u16(r), entry[j].pending = u16(count), entry[j].ready = 0;
      when[r] = Time(choose(count == 0, 0, Profile::NEVER));
    });
    if (leader()) entry[n] = {0, 0, 0xFFFF, u16(n), 0};
    return true;
  }

  // Decodes random keys, or returns INVALID if one is not in [0, 1].
  DEVICE int priority_pass(int scheme, float delay_scale, const u32* genes, u16* order,
                           Time* finish) {
    if (!rank_activities(scheme, delay_scale, genes)) return INVALID;
    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    const Activity* activities = global(tables_.activities);
    const bool by_precedence = scheme == PARAMETERIZED_PRECEDENCE, dense = tables_.dense;
    const int n = n_;
    Profile profile = begin_pass(finish, 0, FORWARD, 0);
    int t = 0;
    ROLLED
    for (int g = 0; g < n; ++g) {
      // `when` is by rank, and only a lower bound: it is refreshed for the candidate about to win.
      const int delay = entry[g].delay;
      // No activity can still start before t, unless t moves with precedences alone.
      int floor = by_precedence ? 0 : t, limit = by_precedence ? NO_MAKESPAN : t + delay;
      int r, start;
      Need need;
      const auto wins = [&](int candidate, int& bound) {
        const int j = entry[r = candidate].by_rank;
        need = need_in_mode(activities, j);
        if constexpr (Profile::TIMED)
          bound = ready_time(tables_, FORWARD, j, need, finish, modes());
        start = bound = profile.earliest(need, greatest(bound, floor));
        return start <= limit;
      };
      while (!find_at_most(when, n, t + delay, wins)) {
        t = next_time(finish, when, n, t, delay);
        if (!by_precedence) floor = t, limit = t + delay;
      }
      const int j = has_modes(tables_) ? entry[r].by_rank : need.index, end = start + need.duration;
      sync();
      profile.place(need, start);
      order[g] = u16(j), finish[j] = Time(end), when[r] = Profile::NEVER;
      release(activities, n + j, dense, end, [](int) { return 0; });
    }
    return end_pass(finish, FORWARD);
  }

  // A list pass that looks ahead. It takes the candidate whose earliest start is least, once
  // `lead` 256ths of its position are added, and on a tie the first. `order` may be any
  // permutation if `lead` is 0, and becomes the placing order. `by_ready` judges by ready times.
  DEVICE int eager_pass(u16* order, Time* finish, int direction, int lead, bool by_ready) {
    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    const Activity* activities = global(tables_.activities);
    const int n = n_, first = direction * n;
    const bool dense = tables_.dense;
    const auto handicap = [&](int rank) { return int(u64(rank) * u32(lead) >> 8); };
    sync();
    EACH (r, n) {
      const int j = order[r], count = activities[first + j].before_count;
      entry[r].by_rank = u16(j);
      entry[j].rank = u16(r), entry[j].pending = u16(count), entry[j].ready = 0;
      when[r] = Time(choose(count == 0, handicap(r), Profile::NEVER));
    }
    fill(when + n, round_up(n + 1, SCAN) - n, Time(Profile::NEVER));
    if (leader()) entry[n] = {0, 0, 0xFFFF, u16(n), 0};

    Profile profile = begin_pass(finish, 0, direction, 0);
    int limit = 0;
    ROLLED
    for (int g = 0; g < n; ++g) {
      int r, start;
      Need need;
      const auto wins = [&](int candidate, int& bound) {
        const int j = entry[r = candidate].by_rank;
        need = need_in_mode(activities, j);
        int from = bound - handicap(r);
        if constexpr (Profile::TIMED)
          from = ready_time(tables_, direction, j, need, finish, modes());
        start = profile.earliest(need, from);
        return (bound = start + handicap(r)) <= limit || by_ready;
      };
      while (!find_at_most(when, n, limit, wins)) limit = soonest_above(when, n, limit);
      const int j = has_modes(tables_) ? entry[r].by_rank : need.index, end = start + need.duration;
      sync();
      profile.place(need, start);
      order[g] = u16(j), finish[j] = Time(end), when[r] = Profile::NEVER;
      release(activities, n - first + j, dense, end, handicap);
    }
    return end_pass(finish, direction);
  }

  // The order of the opposite pass: by decreasing finish, with ties in reverse placing order.
  // `turned` may be `order`.
  template <class T>
  DEVICE void turn(const u16* order, const T* finish, int direction, int makespan, u16* turned) {
    if constexpr (Profile::TIMED)
      finish = delay_to_predecessors(tables_, direction, order, finish, array<T>(at_.when));
    sort_by_finish(tables_, order, finish, makespan, keys(), turned);
  }

 private:
  template <class T>
  DEVICE T* array(int offset) const {
    return reinterpret_cast<T*>(memory_ + offset);
  }

  DEVICE Need need_in_mode(const Activity* activities, int j) const {
    const int own = variant(tables_, modes(), j);
    return need_of(own, activities[own]);
  }

  // Tells the successors of an activity, which is at `mirrored` in the other direction, of its end.
  template <class Handicap>
  DEVICE void release(const Activity* activities, int mirrored, bool dense, int end,
                      Handicap handicap) {
    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    for_each_predecessor(tables_, activities, mirrored, n_, dense, [&](int successor) {
      Entry& next = entry[successor];
      // With lags, time plays no part in the choice: every candidate is offered.
      const int time = Profile::TIMED ? 0 : greatest<int>(next.ready, end);
      next.ready = Time(time);
      when[next.rank] =
          Time(choose(--next.pending == 0, time + handicap(next.rank), Profile::NEVER));
    });
    sync();
  }

  // Returns a copy of the profile, whose fields the compiler can then keep in registers.
  DEVICE Profile begin_pass(Time* finish, int unplaced, int direction, int end) {
    sync();
    profile_.clear(dirty_);
    if constexpr (Profile::TIMED) profile_.set_capacities(tables_, direction, end);
    fill_finishes(finish, n_, Time(unplaced));
    sync();
    return profile_;
  }

  DEVICE int end_pass(const Time* finish, int direction) {
    if constexpr (Profile::TIMED)
      if (direction == BACKWARD) return mirrored_makespan(tables_, finish);
    return dirty_ = latest(finish, n_);
  }

  const Tables& tables_;
  int n_;
  u8* memory_;
  Workspace at_;
  Profile profile_;
  int dirty_ = NO_MAKESPAN;
};

}  // namespace rcpsp::TARGET

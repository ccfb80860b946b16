// The passes that turn a row into a schedule, one individual at a time.
#pragma once
#include "priorities.h"
#include "profiles.h"
#include "repairing_pass.h"

namespace rcpsp::TARGET {

struct PlannedDurations {
  DEVICE int of(const Need& planned) const { return planned.duration; }
};

// A pass reads or writes `order`, writes `finish` and returns the makespan. A backward pass works
// on the reversed network, so its times are mirrored. Entry n of each array by activity is the
// padding activity of `Activity::before`. Other `Durations` need a timed profile.
template <class Profile, class Durations = PlannedDurations>
class Decoder {
 public:
  using Time = typename Profile::Time;
  static constexpr bool TIMED = Profile::TIMED;

  // Three arrays by activity, one by rank and one by step, interleaved to spare address registers.
  struct Entry {
    Time ready, delay;
    u16 pending, rank, by_rank;
  };

  DEVICE Decoder(const Tables& tables, const Workspace& workspace, u8* memory,
                 Durations durations = {})
      : tables_(tables),
        n_(tables.n),
        memory_(memory),
        at_(workspace),
        profile_(tables, array<u32>(0)),
        durations_(durations) {}

  DEVICE u16* order() const { return array<u16>(at_.order); }
  DEVICE Time* finish() const { return array<Time>(at_.finish); }
  DEVICE u16* modes() const { return array<u16>(at_.modes); }  // the slots that passes take
  DEVICE Entry* entries() const { return array<Entry>(at_.entries); }

  // Of activity j in its mode.
  DEVICE Need need(int j) const {
    const int own = mode_index(tables_, modes(), j);
    Need found = need_of(own, global(tables_.activities)[own]);
    found.duration = durations_.of(found);
    return found;
  }

  // Room for a sort of n keys or a word per budget, valid until the next pass.
  DEVICE u64* keys() {
    const int budget_words = has_modes(tables_) ? MOST_BUDGETS : 0;
    dirty_ = greatest(dirty_, greatest(2 * n_, budget_words));
    return array<u64>(0);
  }

  // The entries of `order` are below n. With CHECKED or times, one that is no precedence-feasible
  // permutation gives INVALID. `end` is the time about which a backward pass is mirrored.
  template <bool CHECKED = false>
  DEVICE int list_pass(const u16* order, Time* finish, int direction, int end, Repairs& repairs) {
    if constexpr (Profile::TIMED) {
      using Pass = RepairingPass<Decoder>;
      const Profile profile = begin_pass(finish, 0, direction, end);
      auto* standings = array<typename Pass::Standing>(at_.entries);
      return Pass(tables_, direction, order, finish, standings, profile, *this).run(end, repairs);
    } else {
      return walk<CHECKED, false>(order, finish, direction, end);
    }
  }

  // A checked, forward list pass in which no activity starts before the one before it.
  DEVICE int ordered_pass(const u16* order, Time* finish) {
    return walk<true, true>(order, finish, FORWARD, 0);
  }

  // Sets up the entries of a priority pass, unless a gene is not in [0, 1].
  DEVICE bool rank_activities(int scheme, float delay_scale, const u32* genes) {
    if (!are_genes(genes, gene_count(scheme, n_))) return false;
    Entry* entry = entries();
    for_each_delay(scheme, delay_scale, genes, n_, Profile::NEVER - 1,
                   [&](int g, int delay) { entry[g].delay = Time(delay); });
    const Activity* activities = global(tables_.activities);
    rank_by_priority(tables_, scheme, genes, keys(),
                     [&](int rank, int j) { enter(rank, j, activities[j].before_count, 0); });
    pad_entries();
    return true;
  }

  // Decodes random keys, or returns INVALID if one is not in [0, 1].
  DEVICE int priority_pass(int scheme, float delay_scale, const u32* genes, u16* order,
                           Time* finish) {
    if (!rank_activities(scheme, delay_scale, genes)) return INVALID;
    return ranked_pass(scheme, order, finish);
  }

  // The rest of a priority pass, after `rank_activities`.
  DEVICE int ranked_pass(int scheme, u16* order, Time* finish) {
    return candidate_pass(PriorityRule{scheme == PARAMETERIZED_PRECEDENCE}, FORWARD, order, finish);
  }

  // A list pass that looks ahead. It takes the candidate whose earliest start plus its handicap is
  // least, and on a tie the first. `order` may be any permutation if `handicap_rate` is 0, and
  // becomes the placing order. `by_ready` judges by ready times.
  DEVICE int look_ahead_pass(u16* order, Time* finish, int direction, int handicap_rate,
                             bool by_ready) {
    const Activity* activities = global(tables_.activities) + direction * n_;
    sync();
    EACH (rank, n_)
      enter(rank, order[rank], activities[order[rank]].before_count,
            handicap_of(rank, handicap_rate));
    pad_entries();
    return candidate_pass(LookAheadRule{by_ready, handicap_rate}, direction, order, finish);
  }

  // How long a pass with this makespan has turned out. That differs only if it has a breach.
  template <class T>
  DEVICE int length_of(const T* finish, int direction, int makespan) const {
    if constexpr (Profile::TIMED)
      if (uniform(makespan > tables_.longest_schedule))
        return timed_length(tables_, direction, finish);
    return makespan;
  }

  // The order of the opposite pass: by decreasing finish, with ties in reverse placing order.
  // `turned` may be `order`.
  template <class T>
  DEVICE void turn(const u16* order, const T* finish, int direction, int length, u16* turned) {
    if constexpr (Profile::TIMED)
      finish = delay_to_predecessors(tables_, direction, order, finish, array<T>(at_.when));
    sort_by_finish(tables_, order, finish, length, keys(), turned);
  }

 private:
  template <class T>
  DEVICE T* array(int offset) const {
    return reinterpret_cast<T*>(memory_ + offset);
  }

  template <bool CHECKED, bool STARTS_IN_ORDER>
  DEVICE int walk(const u16* order, Time* finish, int direction, int end) {
    Profile profile = begin_pass(finish, Profile::NEVER, direction, end);
    int start = 0;
    const auto place = [&](const Need& need, int ready) {
      start = profile.earliest(need, STARTS_IN_ORDER ? greatest(ready, start) : ready);
      profile.place(need, start);
      return start + need.duration;
    };
    bool sound;
    if constexpr (Profile::TIMED)
      sound = walk_timed_list(tables_, direction, order, finish, *this, place);
    else
      sound = walk_list<CHECKED, Profile::NEVER>(tables_, direction, order, finish, modes(),
                                                 array<Need>(at_.when), place);
    if (sound) return end_pass(finish, direction);
    dirty_ = NO_MAKESPAN;
    return INVALID;
  }

  // A rule tells `candidate_pass` how late a candidate may start. Here that is a time t plus the
  // step's delay, and t moves from finish to finish. With times it moves to the least earliest
  // start, which need not be a finish.
  struct PriorityRule {
    bool by_ready;
    int time = 0, delay = 0;

    DEVICE int handicap(int) const { return 0; }
    DEVICE int limit() const { return time + delay; }
    // No activity can still start before t, unless t moves with precedences alone, or a gap is
    // negative.
    DEVICE int floor() const { return by_ready || Profile::TIMED ? 0 : time; }
    DEVICE void begin_step(const Entry& step) { delay = step.delay; }
    DEVICE void move_on(const Time* finish, const Time* when, int n) {
      time =
          Profile::TIMED ? soonest_above(when, n, time) : next_time(finish, when, n, time, delay);
    }
  };

  // Here it is the least of all candidates' starts plus handicaps.
  struct LookAheadRule {
    bool by_ready;
    int handicap_rate, soonest = 0;

    DEVICE int handicap(int rank) const { return handicap_of(rank, handicap_rate); }
    DEVICE int limit() const { return soonest; }
    DEVICE int floor() const { return 0; }
    DEVICE void begin_step(const Entry&) {}
    DEVICE void move_on(const Time*, const Time* when, int n) {
      soonest = soonest_above(when, n, soonest);
    }
  };

  // Gives activity j its rank. If it waits for no predecessor, it is a candidate from time 0.
  DEVICE void enter(int rank, int j, int predecessors, int handicap) {
    Entry* entry = entries();
    entry[rank].by_rank = u16(j);
    entry[j].rank = u16(rank);
    entry[j].pending = u16(predecessors);
    entry[j].ready = 0;
    array<Time>(at_.when)[rank] = Time(choose(predecessors == 0, handicap, Profile::NEVER));
  }

  // The padding activity has the last rank, and waits for more predecessors than there can be.
  DEVICE void pad_entries() {
    fill(array<Time>(at_.when) + n_, round_up(n_ + 1, SCAN) - n_, Time(Profile::NEVER));
    if (leader()) entries()[n_] = {0, 0, 0xFFFF, u16(n_), 0};
  }

  // Each step places the first candidate by rank whose earliest start plus handicap is within the
  // rule's limit, which moves on while there is none. `when` holds those sums by rank, but only as
  // lower bounds: one is refreshed when its candidate is about to win.
  template <class Rule>
  DEVICE int candidate_pass(Rule rule, int direction, u16* order, Time* finish) {
    Time* when = array<Time>(at_.when);
    const Entry* entry = entries();
    const Activity* activities = global(tables_.activities);
    const int n = n_, mirrored = opposite(direction) * n;
    const bool dense = tables_.dense;
    Profile profile = begin_pass(finish, 0, direction, 0);
    ROLLED
    for (int g = 0; g < n; ++g) {
      int rank, start;
      Need need;
      const auto wins = [&](int candidate, int& bound) {
        rank = candidate;
        const int j = entry[rank].by_rank;
        need = this->need(j);
        int from = bound - rule.handicap(rank);
        if constexpr (Profile::TIMED)
          from = ready_time(tables_, direction, j, need, finish, *this, from);
        start = profile.earliest(need, greatest(from, rule.floor()));
        bound = start + rule.handicap(rank);
        return bound <= rule.limit() || rule.by_ready;
      };
      rule.begin_step(entry[g]);
      while (!find_at_most(when, n, rule.limit(), wins)) rule.move_on(finish, when, n);
      const int j = has_modes(tables_) ? entry[rank].by_rank : need.index;
      const int end = start + need.duration;
      sync();
      profile.place(need, start);
      order[g] = u16(j);
      finish[j] = Time(end);
      when[rank] = Profile::NEVER;
      release(rule, activities, mirrored + j, dense, end);
    }
    return end_pass(finish, direction);
  }

  // Tells the successors of an activity, which is at `mirrored` in the other direction, of its end.
  template <class Rule>
  DEVICE void release(const Rule& rule, const Activity* activities, int mirrored, bool dense,
                      int end) {
    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    for_each_predecessor(tables_, activities, mirrored, n_, dense, [&](int successor) {
      Entry& next = entry[successor];
      // With lags, a finish is no bound on the successor's start.
      const int time = Profile::TIMED ? 0 : greatest<int>(next.ready, end);
      next.ready = Time(time);
      next.pending -= 1;
      when[next.rank] =
          Time(choose(next.pending == 0, time + rule.handicap(next.rank), Profile::NEVER));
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

  // Of a pass that has followed the minimal lags, and made no repair.
  DEVICE int end_pass(const Time* finish, int direction) {
    if constexpr (Profile::TIMED) {
      const int breach =
          uniform(tables_.maximal) ? breach_of_links(tables_, direction, finish, *this) : 0;
      return timed_makespan(tables_, direction, finish, breach);
    } else {
      dirty_ = latest(finish, n_);
      return dirty_;
    }
  }

  const Tables& tables_;
  int n_;
  u8* memory_;
  Workspace at_;
  Profile profile_;
  Durations durations_;
  int dirty_ = NO_MAKESPAN;
};

}  // namespace rcpsp::TARGET

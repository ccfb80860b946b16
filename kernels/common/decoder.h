// The passes that turn a row into a schedule, one individual at a time.
#pragma once
#include "profiles.h"

namespace rcpsp::TARGET {

// Where a decoder's arrays lie in its block of memory. Those from `when` on serve priority
// passes only, and a block for list passes ends before them.
template <class Profile>
struct Workspace {
  using Time = typename Profile::Time;

  // Three arrays by activity, one by rank and one by step, interleaved to spare address registers.
  struct Entry {
    Time ready, delay;
    u16 pending, rank, by_rank;
  };

  int order, finish, profile, when, entries, bytes;

  DEVICE Workspace(const Tables& tables, bool priorities) {
    // Entry n of each array is the padding activity of `Activity::before`.
    const int indices = round_up(2 * (tables.n + 1), 16);
    const int times = round_up(int(sizeof(Time)) * (tables.n + 1), 16);
    order = 0;
    finish = order + indices;
    profile = finish + times;
    when = profile + round_up(4 * greatest(Profile::entries(tables), 2 * tables.n), 16);
    entries = when + int(sizeof(Time)) * round_up(tables.n + 1, 64);
    bytes = priorities ? entries + round_up(int(sizeof(Entry)) * (tables.n + 1), 16) : when;
  }
};

DEVICE int gene_count(int scheme, int n) {
  return scheme == SERIAL || scheme == PARALLEL ? n : 2 * n;
}

// Whether these are the bits of floats in [0, 1], negative zero among them.
DEVICE bool are_genes(const u32* bits, int count) {
  u32 wrong = 0;
  EACH (i, count) wrong |= (bits[i] > 0x3F800000u) & (bits[i] != 0x80000000u);
  return !any(wrong);
}

// A pass reads or writes `order`, writes `finish` and returns the makespan. A backward pass works
// on the reversed network, so its times are mirrored.
template <class Profile>
class Decoder {
 public:
  using Time = typename Profile::Time;
  using Entry = typename Workspace<Profile>::Entry;

  DEVICE Decoder(const Tables& tables, u8* memory)
      : tables_(tables),
        n_(tables.n),
        memory_(memory),
        at_(tables, true),
        profile_(tables, array<u32>(at_.profile)) {}

  DEVICE u16* order() const { return array<u16>(at_.order); }
  DEVICE Time* finish() const { return array<Time>(at_.finish); }
  DEVICE Entry* entries() const { return array<Entry>(at_.entries); }

  // Room for n sort keys, valid until the next pass.
  DEVICE u64* keys() {
    dirty_ = greatest(dirty_, 2 * n_);
    return array<u64>(at_.profile);
  }

  DEVICE int list_pass(const u16* order, Time* finish, int direction) {
    const Activity* activities = tables_.activities + direction * n_;
    const int n = n_;
    Profile profile = begin_pass(finish);
    ROLLED
    for (int g = 0; g < n; ++g) {
      const int j = order[g];
      const Activity activity = activities[j];
      const int start = profile.earliest(j, activity, ready(activity, direction * n + j, finish));
      profile.place(j, activity, start);
      if (leader()) finish[j] = Time(start + activity.duration);
      sync();
    }
    return end_pass(finish);
  }

  // Whether `order`, whose entries are below n, is a precedence-feasible permutation.
  DEVICE bool is_feasible(const u16* order) {
    u32* position = reinterpret_cast<u32*>(keys());
    fill(position, n_, ~0u);
    sync();
    EACH (g, n_) lower(position + order[g], u32(g));
    sync();
    bool wrong = false;
    EACH (j, n_) {
      const Activity activity = tables_.activities[j];
      wrong |= position[j] == ~0u;
      ROLLED
      for (int i = 0; i < activity.before_count; ++i)
        wrong |= position[predecessor(tables_, activity, j, i)] > position[j];
    }
    sync();
    return !any(wrong);
  }

  // Sets up the entries of a priority pass, unless a gene is not in [0, 1].
  DEVICE bool rank_activities(int scheme, float delay_scale, const u32* genes) {
    const int n = n_, width = gene_count(scheme, n);
    if (!are_genes(genes, width)) return false;

    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    u64* key = keys();
    // Priorities are never negative, so their bits sort as they do; that also spares denormal
    // genes from being flushed to zero.
    const auto key_of = [](u32 priority, int j) { return u64(~priority & 0x7FFFFFFFu) << 32 | j; };
    if (width > n) {
      const i32* tail = tables_.tail;
      EACH (j, n) key[j] = key_of(bits_of(float(tail[j]) * (1.0f + float_of(genes[j]))), j);
      EACH (g, n) entry[g].delay = Time(int(float_of(genes[n + g]) * delay_scale));
    } else {
      EACH (j, n) key[j] = key_of(genes[j], j);
      EACH (g, n) entry[g].delay = Time(scheme == SERIAL ? Profile::NEVER - 1 : 0);
    }
    fill(when, round_up(n + 1, 64), Time(Profile::NEVER));
    sort(key, n);

    const Activity* activities = tables_.activities;
    EACH (r, n) {
      const int j = u16(key[r]), count = activities[j].before_count;
      entry[r].by_rank = u16(j);
      entry[j].rank = u16(r), entry[j].pending = u16(count), entry[j].ready = 0;
      when[r] = Time(choose(count == 0, 0, Profile::NEVER));
    }
    if (leader()) entry[n] = {0, 0, 0xFFFF, u16(n), 0};
    return true;
  }

  // Decodes random keys, or returns INVALID if one is not in [0, 1].
  DEVICE int priority_pass(int scheme, float delay_scale, const u32* genes, u16* order,
                           Time* finish) {
    if (!rank_activities(scheme, delay_scale, genes)) return INVALID;
    Time* when = array<Time>(at_.when);
    Entry* entry = entries();
    const Activity* activities = tables_.activities;
    const bool by_precedence = scheme == PARAMETERIZED_PRECEDENCE;
    const int n = n_;
    Profile profile = begin_pass(finish);
    int t = 0;
    ROLLED
    for (int g = 0; g < n; ++g) {
      // `when` is by rank, and only a lower bound: it is refreshed for the candidate about to win.
      const int delay = entry[g].delay;
      int r, j, start;
      Activity activity;
      const auto wins = [&](int candidate) {
        activity = activities[j = entry[r = candidate].by_rank];
        // No activity can still start before t, unless t moves with precedences alone.
        start = profile.earliest(j, activity, greatest<int>(entry[j].ready, by_precedence ? 0 : t));
        if (by_precedence || start <= t + delay) return true;
        if (owns(r)) when[r] = Time(start);
        return false;
      };
      while (!find_at_most(when, n, t + delay, wins)) t = least_above(finish, n, t);

      const int end = start + activity.duration;
      profile.place(j, activity, start);
      sync();
      if (leader()) order[g] = u16(j), finish[j] = Time(end), when[r] = Profile::NEVER;
      for_each_predecessor(tables_, activities[n + j], n + j, [&](int successor) {
        Entry& next = entry[successor];
        const int time = greatest<int>(next.ready, end);
        next.ready = Time(time);
        when[next.rank] = Time(choose(--next.pending == 0, time, Profile::NEVER));
      });
      sync();
    }
    return end_pass(finish);
  }

  // The order of the opposite pass: by decreasing finish, with ties in reverse placing order.
  // `turned` may be `order`.
  template <class T>
  DEVICE void turn(const u16* order, const T* finish, int makespan, u16* turned) {
    sort_by_finish(order, finish, n_, makespan, keys(), turned);
  }

 private:
  template <class T>
  DEVICE T* array(int offset) const {
    return reinterpret_cast<T*>(memory_ + offset);
  }

  // Returns a copy of the profile, whose fields the compiler can then keep in registers.
  DEVICE Profile begin_pass(Time* finish) {
    sync();
    profile_.clear(dirty_);
    fill(finish, n_ + 1, Time(0));
    sync();
    return profile_;
  }

  DEVICE int end_pass(const Time* finish) {
    Time makespan = 0;
    EACH (j, n_) makespan = greatest(makespan, finish[j]);
    return dirty_ = team_max(makespan);
  }

  DEVICE int ready(const Activity& activity, int index, const Time* finish) const {
    int time = 0;
    for (int i = 0; i < INLINE_LINKS; ++i) time = greatest<int>(time, finish[activity.before[i]]);
    if (activity.before_count <= INLINE_LINKS) return time;
    ROLLED
    for (int i = tables_.first_link[index] + lane(); i < tables_.first_link[index + 1]; i += TEAM)
      time = greatest<int>(time, finish[tables_.links[i]]);
    return team_max(time);
  }

  const Tables& tables_;
  int n_;
  u8* memory_;
  Workspace<Profile> at_;
  Profile profile_;
  int dirty_ = NO_MAKESPAN;
};

}  // namespace rcpsp::TARGET

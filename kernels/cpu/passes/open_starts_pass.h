// Looking ahead on AVX-512 for a few individuals, which would leave most lanes of a `CandidatePass`
// idle. It makes the same choices, but its vectors hold one individual's candidates. All their
// earliest starts are kept up to date, so it needs no round in which a test fails.
//
// Each step is taken for all individuals before the next, so that the processor need not wait.
#pragma once
#include "../lanes/candidate_windows.h"
#include "candidate_rules.h"

namespace rcpsp::TARGET {

class OpenStartsPass {
 public:
  // More individuals are quicker in a `CandidatePass`.
  static constexpr int MOST = 16;

  static bool suits(const Tables& tables) {
    return CandidatePass::suits(tables) && tables.n <= CELLS && tables.longest <= LONGEST;
  }

  OpenStartsPass(const Tables& tables, const LaneNetwork& network, LaneProfiles& profiles,
                 PartialSchedules& schedules)
      : network_(network),
        profiles_(profiles),
        schedules_(schedules),
        n_(tables.n),
        longest_(tables.longest) {
    addresses_.set_all(network.idle_address());
  }

  // As `CandidatePass::run`, for a rule that goes by earliest starts.
  template <class Batch>
  void run(const LookAheadLanes& rule, int count, Batch& batch) {
    count_ = count;
    ends_ = {};
    shut_end_ = shut_;
    for (int i = 0; i < count; ++i) windows_[i].clear();
    profiles_.clear(round_up(count, LANE_GROUP));
    schedules_.begin(count, batch);
    for (int step = 0; step < n_; ++step) {
      admit(rule);
      open_windows();
      const int most_candidates = find_most_candidates();
      choose(most_candidates);
      place(rule);
      const int most_left = most_candidates - 1;  // Each individual has placed one.
      if (longest_ <= SHORT)
        close_starts<SHORT>(most_left);
      else
        close_starts<LONGEST>(most_left);
    }
    schedules_.conclude(count, batch);
  }

 private:
  static constexpr int CELLS = CandidateWindows::CELLS, LONGEST = CandidateWindows::LONGEST;
  // The longest duration in most public sets. Up to it, a placement tests only so many slots.
  static constexpr int SHORT = 10;

  // Makes candidates of the activities that have just been freed.
  DEVICE void admit(const LookAheadLanes& rule) {
    u32* end = shut_end_;
    schedules_.for_each_freed([&](long lane, u32 ready, u32 urgency, u64 address) {
      const Record& record = network_.record_at(address);
      const u32 rank = n_ - urgency;
      const int cell = windows_[lane].add(record, address, ready, rule.handicap(urgency), rank);
      *end = u32(lane * CELLS + cell);
      ++end;
    });
    shut_end_ = end;
  }

  // Moves each shut window on until it has an open start.
  DEVICE void open_windows() {
    while (shut_end_ > shut_) {
      u32* kept = shut_;
      for (const u32 *entry = shut_, *end = shut_end_; entry < end; ++entry) {
        const u64 index = *entry, lane = index / CELLS, cell = index % CELLS;
        const bool is_open = windows_[lane].move_on(cell, profiles_.of_lane(lane));
        *kept = u32(index);
        advance_if(!is_open, kept);
      }
      shut_end_ = kept;
    }
  }

  DEVICE int find_most_candidates() const {
    int most = 0;
    for (int i = 0; i < count_; ++i) most = greatest(most, windows_[i].count());
    return most;
  }

  DEVICE void choose(int most_candidates) {
    u32 keys[MOST];
    for (long i = 0; i < count_; ++i) keys[i] = windows_[i].least_key(most_candidates);
    in_order();
    for (long i = 0; i < count_; ++i) {
      const CandidateWindows::Winner winner = windows_[i].remove(keys[i]);
      addresses_[i] = u16(winner.address);
      placing_.start[i] = u16(winner.start);
      placing_.duration[i] = u16(winner.duration);
      placing_.demand[i] = winner.demand;
      ends_[i] = u16(winner.start + winner.duration);
    }
  }

  DEVICE void place(const LookAheadLanes& rule) {
    const u32 everyone = first_lanes(count_);
    schedules_.look_up(addresses_);
    profiles_.occupy(everyone, placing_);
    profiles_.make_room(ends_);
    schedules_.place(everyone, ends_, rule);
  }

  template <int SLOTS>
  DEVICE void close_starts(int most_candidates) {
    u32* end = shut_;
    for (long i = 0; i < count_; ++i)
      end = windows_[i].close_starts<SLOTS>(profiles_.of_lane(i), placing_.start[i],
                                            most_candidates, u32(i * CELLS), end);
    shut_end_ = end;
  }

  CandidateWindows windows_[MOST];
  u32 shut_[MOST * CELLS + WORD_LANES];  // the windows that are shut, as lane times CELLS plus cell
  u32* shut_end_ = shut_;

  // The step's winners.
  Row addresses_, ends_;
  Placing placing_ = {};

  const LaneNetwork& network_;
  LaneProfiles& profiles_;
  PartialSchedules& schedules_;
  int n_, longest_;
  int count_ = 0;
};

}  // namespace rcpsp::TARGET

// `Decoder::candidate_pass` with an individual in each lane. It serves the priority decoders and
// the look-ahead, which differ only in their rules: see candidate_rules.h.
//
// Each lane keeps its candidates with a lower bound on when each can start. In a round every lane
// tests the one that would win by those bounds. It is placed if its bound holds, and else the bound
// is raised. So lanes need not be at the same step, and no branch depends on a single one.
#pragma once
#include "../lanes/partial_schedules.h"
#include "../lanes/profiles.h"
#include "candidate_cells.h"

namespace rcpsp::TARGET {

class CandidatePass {
 public:
  // A time plus a delay or a handicap must stay below NEVER.
  static bool suits(const Tables& tables) {
    return LaneProfiles::suits(tables) && 2 * tables.horizon < CandidateCells::NEVER;
  }

  CandidatePass(const Tables& tables, Arena& arena, const LaneNetwork& network,
                LaneProfiles& profiles, PartialSchedules& schedules)
      : schedules_(schedules),
        profiles_(profiles),
        cells_(tables.n, network.idle_address(), arena) {}

  // Runs a pass in each of the first `count` lanes. It takes their directions and modes from
  // `batch`, and leaves their lists, finishes and makespans there.
  template <class Rule, class Batch>
  void run(Rule& rule, int count, Batch& batch) {
    width_ = round_up(count, LANE_GROUP);
    wins_ = {};
    profiles_.clear(width_);
    cells_.clear(width_);
    schedules_.begin(count, batch);
    admit(rule);
    while (cells_.find_soonest(soonest_)) {
      rule.find_limits(soonest_, limit_);
      cells_.choose(limit_);
      const u32 winners = test(rule);
      profiles_.occupy(winners, placing_);
      schedules_.place(winners, ends_, rule);
      admit(rule);
    }
    schedules_.conclude(count, batch);
  }

 private:
  // Makes candidates of the activities that have just been freed.
  template <class Rule>
  DEVICE void admit(const Rule& rule) {
    schedules_.for_each_freed([&](long lane, u32 ready, u32 urgency, u64 address) {
      cells_.add(lane, ready + rule.handicap(urgency), urgency, address);
    });
  }

  // Finds the earliest starts of the chosen candidates, and returns the lanes in which they win.
  template <class Rule>
  DEVICE u32 test(const Rule& rule) {
    cells_.read_chosen(addresses_, bound_);
    const RecordRows& records = schedules_.look_up(addresses_);
    // Sums have no sign, since they may pass NEVER in a lane that has chosen nothing.
    Shorts handicap[2] = {};
    for_each_half(width_, [&](int h) {
      handicap[h] = Shorts(rule.handicaps(cells_.chosen_urgency(h)));
      placing_.start.set_half(h, bound_.half(h) - handicap[h]);
      records.copy_needs(h, placing_);
    });
    profiles_.find_starts(placing_);

    for_each_half(width_, [&](int h) {
      const Shorts start = placing_.start.half(h);
      const Times when = Times(start + handicap[h]);
      Times wins = cells_.chosen_urgency(h) > 0;
      if (!rule.by_ready()) wins &= when <= limit_.half<Times>(h);
      wins_.set_half(h, wins);
      bound_.set_half(h, lanewise_max(when, wins & CandidateCells::NEVER));
      ends_.set_half(h, (start + placing_.duration.half(h)) & Shorts(wins));
    });
    profiles_.make_room(ends_);
    cells_.update_chosen(bound_, wins_);
    return lanes_set(wins_.half(0), wins_.half(1));
  }

  // The round under way, and each lane's candidate in it.
  Row soonest_, limit_;
  Row addresses_ = {}, bound_ = {};
  Placing placing_ = {};
  Row wins_;       // all ones or 0
  Row ends_ = {};  // if it wins

  PartialSchedules& schedules_;
  LaneProfiles& profiles_;
  CandidateCells cells_;
  int width_ = 0;
};

}  // namespace rcpsp::TARGET

// `Decoder::candidate_pass` with an individual in each lane. It serves the priority decoders and
// the look-ahead, which differ only in their rules: see candidate_rules.h.
//
// Each lane keeps its candidates with a lower bound on when each can start. In a round every lane
// tests the one that would win by those bounds. It is placed if its bound holds, and else the bound
// is raised. So lanes need not be at the same step, and no branch depends on a single one.
#pragma once
#include "../lanes/network.h"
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
                LaneProfiles& profiles)
      : tables_(tables),
        network_(network),
        profiles_(profiles),
        n_(tables.n),
        padded_(padded_rows(n_)),
        cells_(n_, network.idle_address(), arena),
        urgency_(arena.take<Row>(n_)),
        waiting_(arena.take<u32>((n_ + 1) * LANES)),
        freed_(arena.take<u16>(n_ * LANES + 1)),
        modes_(tables.mode_slots ? arena.take<Row>(padded_) : nullptr),
        order_(arena.take<Row>(padded_)),
        finish_(arena.take<Row>(padded_)) {
    for (int i = 0; i < LANES; ++i) lane_numbers_[i] = u16(i);
  }

  // For the caller to fill, by activity: from n for the first rank, down to 1.
  Row* urgency() const { return urgency_; }

  // Runs a pass in each of the first `count` lanes. It takes their directions and modes from
  // `batch`, and leaves their lists, finishes and makespans there.
  template <class Rule, class Batch>
  void run(Rule& rule, int count, Batch& batch) {
    begin(count, batch.direction);
    if (modes_) rows_to_lanes(batch.modes(0), batch.stride(), width_, padded_, modes_);
    admit(rule, list_sources(count));
    while (cells_.find_soonest(soonest_)) {
      rule.find_limits(soonest_, limit_);
      cells_.choose(limit_);
      const u32 winners = test(rule);
      profiles_.occupy(winners, placing_);
      note_down(rule, winners);
      admit(rule, release(winners));
    }
    for (int g = 0; g < n_; ++g)
      for (int h = 0; h < 2; ++h) order_[g].set_half(h, order_[g].half(h) / LANES);
    lanes_to_rows(order_, width_, padded_, batch.order(0), batch.stride());
    lanes_to_rows(finish_, width_, padded_, batch.finish(0), batch.stride());
    for (int i = 0; i < count; ++i) batch.makespan[i] = latest(batch.finish(i), n_);
  }

 private:
  // An entry of `waiting_` has the number of predecessors that are not placed yet in its high half,
  // and the latest finish of the others in its low half.
  static constexpr u32 ONE_PREDECESSOR = 1 << 16;

  static DEVICE u32 after_finish(u32 waiting, u32 finish) {
    return greatest(waiting, (waiting & -ONE_PREDECESSOR) | finish) - ONE_PREDECESSOR;
  }

  void begin(int count, const int* directions) {
    width_ = round_up(count, LANE_GROUP);
    profiles_.clear(width_);
    cells_.clear(width_);
    position_ = {};
    wins_ = {};
    for (int i = 0; i < LANES; ++i) opposite_[i] = u16(i < count && directions[i] ? 0 : n_);
  }

  // Sets what each activity waits for. Lists those that wait for nothing in `freed_`, and returns
  // the end of that list.
  u16* list_sources(int count) {
    const u32 in_use = first_lanes(count);
    u16* freed = freed_;
    for (int j = 0; j < n_; ++j) {
      const Shorts forward = Shorts{} + tables_.activities[j].before_count;
      const Shorts backward = Shorts{} + tables_.activities[n_ + j].before_count;
      Shorts counts[2];
      for (int h = 0; h < 2; ++h) {
        counts[h] = opposite_.half(h) == 0 ? backward : forward;
        for (int quarter = 0; quarter < 2; ++quarter)
          store(waiting_ + j * LANES + h * HALF + quarter * SLOTS_PER_VECTOR,
                widened(counts[h], quarter) * ONE_PREDECESSOR);
      }
      for_each_bit(in_use & lanes_set(counts[0] == 0, counts[1] == 0), [&](long i) {
        *freed = u16(j * LANES + i);
        ++freed;
      });
    }
    fill(waiting_ + n_ * LANES, LANES, -ONE_PREDECESSOR);  // The padding waits for ever.
    return freed;
  }

  // Makes candidates of the activities in `freed_`.
  template <class Rule>
  DEVICE void admit(const Rule& rule, const u16* end) {
    const u16* urgencies = urgency_->lanes;
    const u32* waiting = waiting_;
    const Row* modes = modes_;
    for (const u16* freed = freed_; freed < end; ++freed) {
      const u64 index = *freed, lane = index % LANES, j = index / LANES;
      const u32 urgency = urgencies[index];
      u64 record = opposite_[lane] + j;
      if (modes) record += mode_index(n_, 0, modes->lanes[index]);
      cells_.add(lane, waiting[index] + rule.handicap(urgency), urgency,
                 record * LaneNetwork::ADDRESS_STEP);
    }
  }

  // Finds the earliest starts of the chosen candidates, and returns the lanes in which they win.
  template <class Rule>
  DEVICE u32 test(const Rule& rule) {
    cells_.read_chosen(addresses_, bound_);
    network_.look_up<sizeof(Record) / sizeof(u16)>(addresses_, width_, records_);
    // Sums have no sign, since they may pass NEVER in a lane that has chosen nothing.
    Shorts handicap[2] = {};
    for_each_half(width_, [&](int h) {
      handicap[h] = Shorts(rule.handicaps(cells_.chosen_urgency(h)));
      placing_.start.set_half(h, bound_.half(h) - handicap[h]);
      records_.copy_needs(h, placing_);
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

  // Adds each winner to its lane's schedule.
  template <class Rule>
  DEVICE void note_down(Rule& rule, u32 winners) {
    Row *finishes = finish_, *order = order_;
    for_each_bit(winners, [&](long i) {
      const u64 activity = records_.activity[i], position = position_[i], finish = ends_[i];
      rule.placed(i, position, finish);
      at_offset(finishes, activity)[i] = u16(finish);
      at_offset(order, position)[i] = u16(activity);
    });
    for_each_half(
        width_, [&](int h) { position_.set_half(h, position_.half(h) + (wins_.half(h) & LANES)); });
  }

  // Tells the winners' successors of their finishes. Lists those that waited for nothing else in
  // `freed_`, and returns the end of that list.
  DEVICE u16* release(u32 winners) {
    Row(&successors)[INLINE_LINKS] = records_.before;
    for (Row& row : successors)
      for_each_half(width_, [&](int h) { row.set_half(h, row.half(h) + lane_numbers_.half(h)); });
    u32* waiting = waiting_;
    u16* freed = freed_;
    const auto list_if_free = [&](u64 index, u32 now_waiting) {
      *freed = u16(index);
      advance_if(now_waiting < ONE_PREDECESSOR, freed);
    };
    // All loads come before the stores, whose addresses a later load would have to wait for.
    for_each_bit(winners, [&](long i) {
      const u32 finish = ends_[i];
      u64 next[INLINE_LINKS];
      u32 now_waiting[INLINE_LINKS];
      for (int p = 0; p < INLINE_LINKS; ++p) next[p] = successors[p][i];
      for (int p = 0; p < INLINE_LINKS; ++p)
        now_waiting[p] = after_finish(waiting[next[p]], finish);
      for (int p = 0; p < INLINE_LINKS; ++p) waiting[next[p]] = now_waiting[p];
      for (int p = 0; p < INLINE_LINKS; ++p) list_if_free(next[p], now_waiting[p]);
    });
    const LaneNetwork::Bundle* bundles = network_.bundles();
    for_each_bit(tables_.dense ? winners : 0, [&](long i) {
      for (u16 bundle = records_.bundle[i]; bundle; bundle = bundles[bundle].next)
        for (const u16 successor : bundles[bundle].before) {
          waiting[successor + i] = after_finish(waiting[successor + i], ends_[i]);
          list_if_free(successor + i, waiting[successor + i]);
        }
    });
    return freed;
  }

  // The round under way, and each lane's candidate in it. Its record is that of the opposite
  // direction, whose predecessors are the successors.
  Row soonest_, limit_;
  Row addresses_ = {}, bound_ = {};
  RecordRows records_ = {};
  Placing placing_ = {};
  Row wins_;       // all ones or 0
  Row ends_ = {};  // if it wins

  Row lane_numbers_;
  Row opposite_;  // the first record of the direction opposite to each lane's
  Row position_;  // of each lane's next activity, times LANES

  const Tables& tables_;
  const LaneNetwork& network_;
  LaneProfiles& profiles_;
  int n_, padded_, width_ = 0;
  CandidateCells cells_;
  Row* urgency_;  // by activity
  u32* waiting_;  // [activity][lane]
  u16* freed_;    // indices of `waiting_`
  Row* modes_;    // by activity, or null
  Row* order_;    // by position: activities times LANES
  Row* finish_;   // by activity
};

}  // namespace rcpsp::TARGET

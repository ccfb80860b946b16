// What each lane has placed so far in a pass that chooses among candidates, and what its other
// activities still wait for.
#pragma once
#include "network.h"

namespace rcpsp::TARGET {

class PartialSchedules {
 public:
  PartialSchedules(const Tables& tables, Arena& arena, const LaneNetwork& network)
      : tables_(tables),
        network_(network),
        n_(tables.n),
        padded_(padded_rows(n_)),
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

  // Empties the first `count` lanes, whose directions and modes are in `batch`. That frees the
  // activities which wait for nothing.
  template <class Batch>
  void begin(int count, const Batch& batch) {
    width_ = round_up(count, LANE_GROUP);
    position_ = {};
    for (int i = 0; i < LANES; ++i) opposite_[i] = u16(i < count && batch.direction[i] ? 0 : n_);
    if (modes_) rows_to_lanes(batch.modes(0), batch.stride(), width_, padded_, modes_);
    free_sources(count);
  }

  // Calls `visit(lane, ready, urgency, address)` for each activity that the last step has freed.
  // Its record is that of the opposite direction, whose predecessors are the successors.
  template <class Visit>
  DEVICE void for_each_freed(Visit visit) const {
    const u16* urgencies = urgency_->lanes;
    const u32* waiting = waiting_;
    const Row* modes = modes_;
    for (const u16 *freed = freed_, *end = freed_end_; freed < end; ++freed) {
      const u64 index = *freed, lane = index % LANES, j = index / LANES;
      u64 record = opposite_[lane] + j;
      if (modes) record += mode_index(n_, 0, modes->lanes[index]);
      visit(lane, waiting[index], u32(urgencies[index]), record * LaneNetwork::ADDRESS_STEP);
    }
  }

  // Reads the records of the activities that the lanes may place next.
  DEVICE const RecordRows& look_up(const Row& addresses) {
    network_.look_up<sizeof(Record) / sizeof(u16)>(addresses, width_, records_);
    return records_;
  }

  // Places those activities in the lanes of `winners`, and frees their successors. The rule hears
  // of each through `placed(lane, position, finish)`, with the position times LANES.
  template <class Rule>
  DEVICE void place(u32 winners, const Row& ends, Rule& rule) {
    Row *finishes = finish_, *order = order_;
    for_each_bit(winners, [&](long i) {
      const u64 activity = records_.activity[i], position = position_[i], finish = ends[i];
      rule.placed(i, position, finish);
      at_offset(finishes, activity)[i] = u16(finish);
      at_offset(order, position)[i] = u16(activity);
      position_[i] = u16(position + LANES);
    });
    release(winners, ends);
  }

  // Leaves the lists, finishes and makespans of the first `count` lanes in `batch`.
  template <class Batch>
  void conclude(int count, Batch& batch) {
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

  // Sets what each activity waits for, and lists those that wait for nothing.
  void free_sources(int count) {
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
    freed_end_ = freed;
  }

  // Tells the winners' successors of their finishes, and lists those that waited for nothing else.
  DEVICE void release(u32 winners, const Row& ends) {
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
      const u32 finish = ends[i];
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
          waiting[successor + i] = after_finish(waiting[successor + i], ends[i]);
          list_if_free(successor + i, waiting[successor + i]);
        }
    });
    freed_end_ = freed;
  }

  RecordRows records_ = {};
  Row lane_numbers_;
  Row opposite_;  // the first record of the direction opposite to each lane's
  Row position_;  // of each lane's next activity, times LANES

  const Tables& tables_;
  const LaneNetwork& network_;
  int n_, padded_, width_ = 0;
  Row* urgency_;  // by activity
  u32* waiting_;  // [activity][lane]
  u16* freed_;    // indices of `waiting_`
  u16* freed_end_ = nullptr;
  Row* modes_;   // by activity, or null
  Row* order_;   // by position: activities times LANES
  Row* finish_;  // by activity
};

}  // namespace rcpsp::TARGET

// How a `CandidatePass` chooses, for random keys and for a list that looks ahead. A rule sets the
// urgencies, and in each round the limit within which a candidate must be able to start.
#pragma once
#include "../lanes/priorities.h"
#include "candidate_pass.h"

namespace rcpsp::TARGET {

// The limit is a time t plus the step's delay, and t moves from finish to finish.
class PriorityLanes {
 public:
  PriorityLanes(const Tables& tables, Arena& arena, int scheme, float delay_scale)
      : tables_(tables),
        scheme_(scheme),
        delay_scale_(delay_scale),
        axis_(tables.horizon + 1 + sizeof(u64)),
        delays_(arena.take<Row>(padded_rows(tables.n + 1))),
        is_finish_(arena.take<u8>(LANES * axis_)),
        priorities_(arena.take<Words>(round_up(tables.n, COMPARED_TOGETHER))),
        urgencies_(arena.take<Words>(round_up(tables.n, COMPARED_TOGETHER))),
        rivals_end_(arena.take<i32>(tables.n / COMPARED_TOGETHER + 1)) {
    delays_[0] = {};
    if (tables.n <= MOST_COMPARED) find_rivals(tables, scheme, rivals_end_);
  }

  // Begins a pass. `scratch` has room for LANES lists that lie `stride` apart.
  void take_delays(const u32* const* rows, int count, u16* scratch, int stride) {
    const int n = tables_.n, width = padded_rows(count);
    for (int i = 0; i < width; ++i) {
      u16* delays = scratch + i * stride;
      for_each_delay(scheme_, delay_scale_, rows[least(i, count - 1)], n, tables_.horizon,
                     [&](int g, int delay) { delays[g] = u16(delay); });
    }
    rows_to_lanes(scratch, stride, width, padded_rows(n + 1), delays_);
    delay_ = delays_[0];
    time_ = {};
    fill<u8>(is_finish_, count * axis_, false);
  }

  // Takes rows of valid genes. `keys` is room for a sort.
  void rank(const u32* const* rows, int count, u64* keys, Row* urgency) {
    const int n = tables_.n;
    if (n > MOST_COMPARED) {
      for (int i = 0; i < count; ++i)
        rank_by_priority(tables_, scheme_, rows[i], keys,
                         [&](int rank, int j) { urgency[j][i] = u16(n - rank); });
      return;
    }
    for (int first = 0; first < count; first += WORD_LANES) {
      const u32* group[WORD_LANES];
      for (int i = 0; i < WORD_LANES; ++i) group[i] = rows[least(first + i, count - 1)];
      read_priorities(tables_, scheme_, group, priorities_);
      find_urgencies(priorities_, n, rivals_end_, urgencies_);
      for (int j = 0; j < n; ++j)
        store(urgency[j].lanes + first, __builtin_convertvector(urgencies_[j], HalfWords));
    }
  }

  DEVICE int handicap(int) const { return 0; }
  DEVICE Times handicaps(Times) const { return Times{}; }
  DEVICE bool by_ready() const { return scheme_ == PARAMETERIZED_PRECEDENCE; }

  DEVICE void find_limits(const Row& soonest, Row& limit) {
    Times is_early[2];
    for (int h = 0; h < 2; ++h) {
      const Times time = time_.half<Times>(h), bound = soonest.half<Times>(h);
      // A lane that is idle or done may have any delay, so this is subtracted without a sign.
      const Times needed =
          Times(soonest.half(h) - delay_.half(h)) & (bound < CandidateCells::NEVER);
      is_early[h] = needed > time;
      time_.set_half(h, lanewise_max(time, needed));
    }
    for_each_bit(lanes_set(is_early[0], is_early[1]),
                 [&](long i) { time_[i] = u16(finish_from(i, time_[i])); });
    for (int h = 0; h < 2; ++h) limit.set_half(h, time_.half(h) + delay_.half(h));
  }

  DEVICE void placed(long lane, u64 position, int finish) {
    delay_[lane] = at_offset(delays_ + 1, position)[lane];
    is_finish_[lane * axis_ + finish] = true;
  }

 private:
  // Up to so many activities, comparing all pairs in lanes is quicker than a sort for each lane.
  static constexpr int MOST_COMPARED = 64 * WORD_LANES;

  // A lane's first finish from `time` on. There is one, since every bound above 0 is a finish.
  DEVICE int finish_from(long lane, long time) const {
    const u8* is_finish = is_finish_ + lane * axis_;
    for (;; time += sizeof(u64))
      if (const u64 flags = load<u64>(is_finish + time)) return time + __builtin_ctzll(flags) / 8;
  }

  Row time_, delay_;
  const Tables& tables_;
  int scheme_;
  float delay_scale_;
  long axis_;
  Row* delays_;    // by step
  u8* is_finish_;  // [lane][time]
  Words *priorities_, *urgencies_;
  i32* rivals_end_;
};

// The candidate whose earliest start plus its handicap is least wins, so that sum is the limit.
class LookAheadLanes {
 public:
  explicit LookAheadLanes(const Tables& tables) : n_(tables.n) {}

  // Takes `count` lists that lie `stride` apart.
  void begin(const u16* orders, int stride, int count, int handicap_rate, bool by_ready,
             Row* urgency) {
    const int n = n_;
    handicap_rate_ = handicap_rate;
    by_ready_ = by_ready;
    for (int i = 0; i < count; ++i, orders += stride)
      for (int rank = 0; rank < n; ++rank) urgency[orders[rank]][i] = u16(n - rank);
  }

  DEVICE int handicap(int urgency) const { return handicap_of(n_ - urgency, handicap_rate_); }

  // A lane without a candidate has the urgency 0, and no handicap.
  DEVICE Times handicaps(Times urgency) const {
    const Shorts rank = Shorts((short(n_) - urgency) & (urgency > 0));
    const auto scaled = [&](int quarter) {
      return widened(rank, quarter) * handicap_rate_ / RATE_UNIT;
    };
    return Times(narrowed(scaled(0), scaled(1)));
  }

  DEVICE bool by_ready() const { return by_ready_; }
  DEVICE void find_limits(const Row& soonest, Row& limit) const {
    for (int h = 0; h < 2; ++h) limit.set_half(h, soonest.half(h));
  }
  DEVICE void placed(long, u64, int) const {}

 private:
  int n_;
  u32 handicap_rate_ = 0;
  bool by_ready_ = false;
};

}  // namespace rcpsp::TARGET

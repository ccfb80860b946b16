// The profiles of some `parameterized` or `parallel` passes, one in each 32-bit lane. In those
// passes nothing starts before t, and with short durations nothing ends 32 or more after it. So
// a bit per time slot covers all that matters, and a resource's spare capacity is a few bit planes.
// The highest bit is the slot at t.
#pragma once
#include "candidate_selector.h"

namespace rcpsp::TARGET {

// The slots from so many after t on, or none.
DEVICE Wide window_from(const Wide& first) { return shift_right(Wide::all(-1), first); }

class WindowProfile {
 public:
  static bool suits(const Tables& tables, int scheme, float delay_scale) {
    return stays_in_window(tables, scheme, delay_scale) && tables.bytewise &&
           tables.most_capacity < 256 && tables.longest <= LONGEST_SLOTTED;
  }

  // Gives each demand a level, in the block of those that agree with it above the low digits.
  WindowProfile(const Tables& tables, Arena& arena)
      : n_(tables.n),
        slots_(greatest(tables.mode_slots, 1)),
        mode_count_(tables.mode_count),
        modes_(arena.take<Wide>(tables.mode_slots ? tables.n : 0)),
        records_(arena.take<Record>(slots_ * n_)),
        blocks_(arena.take<Block>(4 * 256 / BLOCK)),
        full_(arena.take<Wide>(4 * 256)) {
    for (int k = 0; k < 4; ++k) {
      bits_[k] = 32 - __builtin_clz(tables.capacity[k] | (BLOCK - 1));
      for (int bit = 0; bit < 8; ++bit) capacity_[k][bit] = -(tables.capacity[k] >> bit & 1);
      Block* block_of[256 / BLOCK] = {};
      for (int j = 0; j < slots_ * n_; ++j) {
        const int demand = tables.byte_demand[mode_index(n_, j % n_, j / n_)] >> 8 * k & 255;
        Block*& block = block_of[demand / BLOCK];
        if (!block) {
          block = blocks_ + block_count_;
          block_count_ += 1;
          *block = {k, 0, {}};
          for (int bit = LOW; bit < 8; ++bit) block->upper[bit - LOW] = -(demand >> bit & 1);
        }
        block->most = greatest(block->most, demand % BLOCK);
        records_[j].level[k] =
            u16(((block - blocks_) * BLOCK + demand % BLOCK) * CandidateSelector::SCALE);
      }
    }
    for (int j = 0; j < slots_ * n_; ++j) {
      Record& record = records_[j];
      const int own = mode_index(n_, j % n_, j / n_);
      record.demand = tables.byte_demand[own];
      record.duration = tables.activities[own].duration;
      for (int i = 0; i < 4; ++i) record.spread[i] = spread_step(record.duration, i);
    }
  }

  // A row of slots for each lane, `stride` apart.
  void take_modes(const u16* modes, int stride) {
    for (int j = 0; j < n_; ++j)
      for (int lane = 0; lane < SURVEYED; ++lane) modes_[j][lane] = modes[lane * stride + j];
  }

  void clear() {
    finishes_ = ~window_from(Wide::all(1));  // t itself counts as one
    for (int k = 0; k < 4; ++k)
      for (int bit = 0; bit < 8; ++bit) spare_[k][bit] = Wide::all(capacity_[k][bit]);
  }

  // A function from a scaled activity number to the starts at which it fits, until the next
  // `place`. With modes it works out each, and the lanes pick their own.
  template <bool MODES>
  DEVICE auto starts_that_fit() {
    Wide* levels = full_;
    for (const Block *block = blocks_, *end = block + block_count_; block < end; ++block) {
      find_full_slots(*block, levels);
      levels += BLOCK;
    }
    const auto in_mode = [records = records_, full = full_](long scaled) {
      const Record& record = CandidateSelector::at(records, scaled);
      Wide blocked = {};
      for (int k = 0; k < 4; ++k) blocked = blocked | CandidateSelector::at(full, record.level[k]);
      for (int i = 0; i < 4; ++i) blocked = blocked | shift_left(blocked, record.spread + i);
      return ~blocked;
    };
    return [in_mode, this](long scaled) {
      Wide starts = in_mode(scaled);
      if (!MODES) return starts;
      const long j = scaled / CandidateSelector::SCALE;
      for (int slot = 1; slot < mode_count_[j]; ++slot)
        starts = either_from(slot, modes_[j],
                             in_mode(scaled + slot * n_ * CandidateSelector::SCALE), starts);
      return starts;
    };
  }

  // The first finish that is at least `time` after t, counted from t too.
  DEVICE Wide next_finish(const Wide& time) const {
    return leading_zeros(finishes_ & window_from(time));
  }

  // Gives a lane the activity that `place` is to place, and returns its duration.
  template <bool MODES>
  DEVICE int take(long lane, long j) {
    const Record& record = records_[j + (MODES ? modes_[j][lane] * n_ : 0)];
    demands_[lane] = record.demand;
    durations_[lane] = record.duration;
    return record.duration;
  }

  // Moves t on by `passed`, and places each lane's activity at `start` after that.
  DEVICE void place(const Wide& passed, const Wide& start) {
    const Wide demands = demands_, from_start = window_from(start);
    const Wide from_finish = shift_right(from_start, durations_), slots = from_start ^ from_finish;
    finishes_ =
        shift_left(finishes_, passed) | (from_finish ^ shift_right(from_finish, Wide::all(1)));
    const Wide fresh = ~shift_left(Wide::all(-1), passed);
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      Wide borrow = {};
#pragma GCC unroll 8
      for (int bit = 0; bit < 8; ++bit) {
        if (bit >= LOW && bit >= bits_[k]) break;
        const Wide plane =
            shift_left(spare_[k][bit], passed) | (fresh & Wide::all(capacity_[k][bit]));
        const Wide taken = where_set(demands, 8 * k + bit, slots);
        spare_[k][bit] = plane ^ taken ^ borrow;
        borrow = majority(borrow, taken, spare_[k][bit]);
      }
    }
  }

 private:
  static constexpr int LOW = 4, BLOCK = 1 << LOW;

  struct Block {
    int resource, most;  // the greatest of its demands' low digits
    i32 upper[8 - LOW];  // their common digits, each as 32 equal bits
  };

  // `theirs` in the lanes that have this slot, and else `others`.
  static DEVICE Wide either_from(int slot, const Wide& slots, const Wide& theirs,
                                 const Wide& others) {
    return by_parts([slot](Words own, Words a, Words b) { return own == slot ? a : b; }, slots,
                    theirs, others);
  }

  // Extends a comparison by two digits. Given the slots where the digits above them are `below` a
  // number a, and those where they are `at_most` a, `finer[i]` is where the whole is below 4a + i.
  static DEVICE void refine(const Wide& below, const Wide& at_most, const Wide& high,
                            const Wide& low, Wide* finer) {
    finer[0] = below;
    finer[1] = below | (at_most & ~(high | low));
    finer[2] = below | (at_most & ~high);
    finer[3] = below | (at_most & ~(high & low));
    finer[4] = at_most;
  }

  DEVICE void find_full_slots(const Block& block, Wide* levels) const {
    const Wide* spare = spare_[block.resource];
    Wide below = {}, at_most = Wide::all(-1), coarse[5];
    for (int bit = LOW; bit < bits_[block.resource]; ++bit) {
      const Wide digit = Wide::all(block.upper[bit - LOW]);
      below = majority(below, digit, ~spare[bit]);
      at_most = majority(at_most, digit, ~spare[bit]);
    }
    refine(below, at_most, spare[3], spare[2], coarse);
    const Wide high = spare[1], low = spare[0];
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
      Wide fine[5];
      refine(coarse[i], coarse[i + 1], high, low, fine);
      for (int c = 0; c < 4; ++c) levels[4 * i + c] = fine[c];
      if (block.most < 4 * i + 4) break;
    }
  }

  struct alignas(32) Record {
    u16 level[4];   // scaled as activity numbers are
    i32 spread[4];  // shifts that spread a blocked slot over the starts that would cover it
    u32 demand;
    i32 duration;
  };

  Wide finishes_, spare_[4][8];
  Wide demands_, durations_;  // of the activities that are being placed
  i32 capacity_[4][8];        // digits, each as 32 equal bits
  int n_, slots_;
  const u16* mode_count_;
  Wide* modes_;      // [activity]
  Record* records_;  // [slot][activity]
  Block* blocks_;
  Wide* full_;  // per level, the slots without room for it
  int bits_[4], block_count_ = 0;
};

}  // namespace rcpsp::TARGET

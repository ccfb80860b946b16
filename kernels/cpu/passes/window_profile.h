// The profiles of some `parameterized` or `parallel` passes, one in each 32-bit lane. In those
// passes nothing starts before t, and with short durations nothing ends 32 or more after it. So
// a bit per time slot covers all that matters, and a resource's spare capacity is a few bit planes.
// The highest bit is the slot at t.
#pragma once
#include "candidate_selector.h"

namespace rcpsp::TARGET {

class WindowProfile {
 public:
  static bool suits(const Tables& tables, int scheme, float delay_scale) {
    const float reach = float(tables.longest) + (scheme == PARALLEL ? 0 : delay_scale);
    return (scheme == PARAMETERIZED || scheme == PARALLEL) && tables.bytewise &&
           tables.most_capacity < 256 && tables.longest <= LONGEST_SLOTTED && reach < 32;
  }

  // Gives each demand a level, in the block of those that agree with it above the low digits.
  WindowProfile(const Tables& tables, Arena& arena)
      : n_(tables.n),
        slots_(greatest(tables.slots, 1)),
        mode_count_(tables.mode_count),
        modes_(arena.take<Words>(tables.slots ? tables.n : 0)),
        records_(arena.take<Record>(slots_ * n_)),
        blocks_(arena.take<Block>(4 * 256 / BLOCK)),
        full_(arena.take<Words>(4 * 256)) {
    for (int k = 0; k < 4; ++k) {
      bits_[k] = 32 - __builtin_clz(tables.capacity[k] | (BLOCK - 1));
      for (int bit = 0; bit < 8; ++bit) capacity_[k][bit] = -(tables.capacity[k] >> bit & 1);
      Block* block_of[256 / BLOCK] = {};
      for (int j = 0; j < slots_ * n_; ++j) {
        const int demand = tables.byte_demand[j + j / n_ * n_] >> 8 * k & 255;
        Block*& block = block_of[demand / BLOCK];
        if (!block) {
          *(block = blocks_ + block_count_++) = {k, 0, {}};
          for (int bit = LOW; bit < 8; ++bit) block->upper[bit - LOW] = -(demand >> bit & 1);
        }
        block->most = greatest(block->most, demand % BLOCK);
        records_[j].level[k] =
            u16(((block - blocks_) * BLOCK + demand % BLOCK) * CandidateSelector::SCALE);
      }
    }
    for (int j = 0; j < slots_ * n_; ++j) {
      Record& record = records_[j];
      const int own = j + j / n_ * n_;
      record.demand = tables.byte_demand[own], record.duration = tables.activities[own].duration;
      for (int i = 0; i < 4; ++i) record.spread[i] = spread_step(record.duration, i);
    }
  }

  // A row of slots for each lane, `stride` apart.
  void take_modes(const u16* modes, int stride) {
    for (int j = 0; j < n_; ++j)
      for (int lane = 0; lane < WORD_LANES; ++lane) modes_[j][lane] = modes[lane * stride + j];
  }

  void clear() {
    t_ = finishes_ = Words{};
    for (int k = 0; k < 4; ++k)
      for (int bit = 0; bit < 8; ++bit) spare_[k][bit] = Words{} + capacity_[k][bit];
  }

  // A function from an activity and its ready time to its earliest start, until the next `place`.
  // With modes it works out each, and the lanes pick their own.
  template <bool MODES>
  DEVICE auto earliest() {
    Words* levels = full_;
    for (const Block *block = blocks_, *end = block + block_count_; block < end; ++block)
      find_full_slots(*block, levels), levels += BLOCK;
    const auto in_mode = [t = t_, records = records_, full = full_](long scaled, Words ready) {
      const Record& record = CandidateSelector::at(records, scaled);
      const Words from = lanewise_max(ready, t);
      Words blocked = {};
      for (int k = 0; k < 4; ++k) blocked |= CandidateSelector::at(full, record.level[k]);
      blocked = shift_left(blocked, from - t);
      for (int i = 0; i < 3; ++i) blocked |= shift_left(blocked, record.spread + i);
      return from + leading_zeros(neither(blocked, shift_left(blocked, record.spread + 3)));
    };
    return [in_mode, this](long scaled, Words ready) {
      Words start = in_mode(scaled, ready);
      if (!MODES) return start;
      const long j = scaled / CandidateSelector::SCALE;
      for (int slot = 1; slot < mode_count_[j]; ++slot)
        start = modes_[j] == slot ? in_mode(scaled + slot * n_ * CandidateSelector::SCALE, ready)
                                  : start;
      return start;
    };
  }

  DEVICE Words next_finish(Words time) const {
    return time + leading_zeros(shift_left(finishes_, time - t_));
  }

  // Moves on to time `t`, places each lane's activity, and returns the finishes.
  template <bool MODES>
  DEVICE Words place(Words t, const u16* activities, Words start) {
    Words staged[2];
    i32* stage = pinned(reinterpret_cast<i32*>(staged));
    const Record* records = records_;
    activities = pinned(activities);
#pragma GCC unroll 16
    for (int lane = 0; lane < WORD_LANES; ++lane) {
      const Record& record =
          records[activities[lane] + (MODES ? modes_[activities[lane]][lane] * n_ : 0)];
      stage[lane] = record.demand, stage[WORD_LANES + lane] = record.duration;
      in_order();
    }
    const Words demands = staged[0], duration = staged[1];
    const Words passed = t - t_, from_start = shift_right(Words{} - 1, start - t);
    const Words from_finish = shift_right(from_start, duration), slots = from_start ^ from_finish;
    finishes_ =
        shift_left(finishes_, passed) | (from_finish ^ Words(UnsignedWords(from_finish) >> 1));
    const Words fresh = ~shift_left(Words{} - 1, passed);
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      Words borrow = {};
#pragma GCC unroll 8
      for (int bit = 0; bit < 8; ++bit) {
        if (bit >= LOW && bit >= bits_[k]) break;
        const Words plane = shift_left(spare_[k][bit], passed) | (fresh & capacity_[k][bit]);
        const Words taken = where_set(demands, 8 * k + bit, slots);
        borrow = majority(borrow, taken, spare_[k][bit] = plane ^ taken ^ borrow);
      }
    }
    t_ = t;
    return start + duration;
  }

 private:
  static constexpr int LOW = 4, BLOCK = 1 << LOW;

  struct Block {
    int resource, most;  // the greatest of its demands' low digits
    i32 upper[8 - LOW];  // their common digits, each as 32 equal bits
  };

  // Extends a comparison by two digits. Given the slots where the digits above them are `below` a
  // number a, and those where they are `at_most` a, `finer[i]` is where the whole is below 4a + i.
  static DEVICE void refine(Words below, Words at_most, Words high, Words low, Words* finer) {
    finer[0] = below;
    finer[1] = below | (at_most & neither(high, low));
    finer[2] = below | (at_most & ~high);
    finer[3] = below | (at_most & ~(high & low));
    finer[4] = at_most;
  }

  DEVICE void find_full_slots(const Block& block, Words* levels) const {
    const Words* spare = spare_[block.resource];
    Words below = {}, at_most = Words{} - 1, coarse[5];
    for (int bit = LOW; bit < bits_[block.resource]; ++bit) {
      const Words digit = Words{} + block.upper[bit - LOW];
      below = majority(below, digit, ~spare[bit]), at_most = majority(at_most, digit, ~spare[bit]);
    }
    refine(below, at_most, spare[3], spare[2], coarse);
    const Words high = spare[1], low = spare[0];
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
      Words fine[5];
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

  Words t_, finishes_, spare_[4][8];
  i32 capacity_[4][8];  // digits, each as 32 equal bits
  int n_, slots_;
  const u16* mode_count_;
  Words* modes_;     // [activity]
  Record* records_;  // [slot][activity]
  Block* blocks_;
  Words* full_;  // per level, the slots without room for it
  int bits_[4], block_count_ = 0;
};

}  // namespace rcpsp::TARGET

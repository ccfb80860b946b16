// The profiles of some `parameterized` or `parallel` passes, one in each 32-bit lane. In those
// passes nothing starts before t, and with short durations nothing ends 32 or more after it. So
// a bit per time slot covers all that matters, and a resource's load is a few bit planes.
// The highest bit is the slot at t.
#pragma once
#include "chooser.h"

namespace rcpsp::TARGET {

class NearProfile {
 public:
  static bool suits(const Tables& tables, int scheme, float delay_scale) {
    const float reach = float(tables.longest) + (scheme == PARALLEL ? 0 : delay_scale);
    return (scheme == PARAMETERIZED || scheme == PARALLEL) && tables.bytewise &&
           tables.most_capacity < 256 && tables.longest <= LONGEST_SLOTTED && reach < 32;
  }

  // Numbers the distinct demands for each resource, as levels. Level 0 blocks nothing.
  NearProfile(const Tables& tables, Arena& arena)
      : tables_(tables),
        records_(arena.take<Record>(tables.n)),
        blocks_(arena.take<Block>(4 * (255 / BLOCK))),
        full_(arena.take<Wide>(1 + 4 * 255)) {
    full_[0] = Wide{};
    for (int k = 0; k < 4; ++k) {
      const int capacity = tables.capacity[k];
      bits_[k] = capacity ? 32 - __builtin_clz(capacity) : 0;
      u16 level_of[256] = {};
      for (int j = 0, filled = BLOCK; j < tables.n; ++j) {
        const int demand = tables.byte_demand[j] >> 8 * k & 255;
        if (demand && !level_of[demand]) {
          if (filled == BLOCK) blocks_[block_count_++] = {k, {}}, filled = 0;
          // Adding this to the load carries out of the top plane just when the demand does not fit.
          const int probe = demand + (1 << bits_[k]) - 1 - capacity;
          for (int bit = 0; bit < bits_[k]; ++bit)
            blocks_[block_count_ - 1].probe[bit][filled] = -(probe >> bit & 1);
          level_of[demand] = u16(1 + (block_count_ - 1) * BLOCK + filled++);
        }
        records_[j].level[k] = u16(level_of[demand] * Chooser::SCALE);
      }
    }
    for (int j = 0; j < tables.n; ++j) {
      Record& record = records_[j];
      record.demand = tables.byte_demand[j], record.duration = tables.activities[j].duration;
      for (int i = 0; i < 4; ++i) record.spread[i] = (record.duration + (1 << i) - 1) >> (i + 1);
    }
  }

  void clear() {
    t_ = finishes_ = Wide{};
    for (auto& planes : load_)
      for (Wide& plane : planes) plane = Wide{};
  }

  // A function from an activity and its ready time to its earliest start, until the next `place`.
  DEVICE auto earliest() {
    Wide* level = full_ + 1;
    for (const Block *next = blocks_, *end = next + block_count_; next < end; ++next) {
      const Block& block = *next;
      Wide carry[BLOCK] = {};
      for (int bit = 0, bits = bits_[block.resource]; bit < bits; ++bit)
        for (int i = 0; i < BLOCK; ++i)
          carry[i] = majority(carry[i], load_[block.resource][bit], Wide{} + block.probe[bit][i]);
      for (int i = 0; i < BLOCK; ++i) *level++ = carry[i];
    }
    return [t = t_, records = records_, full = full_](long scaled, Wide ready) {
      const Record& record = Chooser::at(records, scaled);
      const Wide from = lanewise_max(ready, t);
      Wide blocked = {};
      for (int k = 0; k < 4; ++k) blocked |= Chooser::at(full, record.level[k]);
      blocked = shift_left(blocked, from - t);
      for (int i = 0; i < 3; ++i) blocked |= shift_left(blocked, record.spread + i);
      return from + leading_zeros(neither(blocked, shift_left(blocked, record.spread + 3)));
    };
  }

  DEVICE Wide next_finish(Wide time) const {
    return time + leading_zeros(shift_left(finishes_, time - t_));
  }

  // Moves on to time `t`, adds each lane's activity, and returns the finishes.
  DEVICE Wide place(Wide t, const u16* activities, Wide start) {
    Wide demands, duration;
#pragma GCC unroll 16
    for (int lane = 0; lane < WIDE_LANES; ++lane) {
      const Record& record = records_[activities[lane]];
      reinterpret_cast<volatile u32*>(&demands)[lane] = record.demand;
      reinterpret_cast<volatile i32*>(&duration)[lane] = record.duration;
    }
    const Wide passed = t - t_, from_start = shift_right(Wide{} - 1, start - t);
    const Wide from_finish = shift_right(from_start, duration), slots = from_start ^ from_finish;
    finishes_ = shift_left(finishes_, passed) | (from_finish ^ Wide(WideBits(from_finish) >> 1));
    for (int k = 0; k < 4; ++k) {
      Wide carry = {}, demand = demands >> 8 * k;
      for (int bit = 0, bits = bits_[k]; bit < bits; ++bit, demand >>= 1) {
        const Wide plane = shift_left(load_[k][bit], passed), added = slots & -(demand & 1);
        load_[k][bit] = plane ^ added ^ carry;
        carry = majority(carry, plane, added);
      }
    }
    t_ = t;
    return start + duration;
  }

 private:
  // Levels are computed some at a time, to share the loads of the planes.
  static constexpr int BLOCK = 5;

  struct Block {
    int resource;
    i32 probe[8][BLOCK];
  };

  struct alignas(32) Record {
    u16 level[4];   // scaled as activity numbers are
    i32 spread[4];  // shifts that spread a blocked slot over the starts that would cover it
    u32 demand;
    i32 duration;
  };

  Wide t_, finishes_, load_[4][8];
  const Tables& tables_;
  Record* records_;
  Block* blocks_;
  Wide* full_;  // per level, the slots without room for it
  int bits_[4], block_count_ = 0;
};

}  // namespace rcpsp::TARGET

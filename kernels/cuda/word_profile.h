// The slot profile of an instance whose resources fit one word, as all of J120 do. The lanes hold
// a window of slots in reverse, so that the highest bit of a ballot is the earliest slot.
#pragma once
#include "primitives.h"

namespace rcpsp::cuda {

class WordProfile {
 public:
  using Time = u16;
  static constexpr int NEVER = 0xFFFF;
  static constexpr bool TIMED = false;

  DEVICE WordProfile(const Tables& tables, u32* memory)
      : tables_(tables),
        slots_(memory),
        guards_(global(tables.guards)[0]),
        to_own_slot_(shift_factor(WINDOW - 1 - lane())),
        offset_(WINDOW - 1 - lane()) {}

  // Slots hold their bias, which spares an addition in each test.
  DEVICE void clear(int) {
    const u32 bias = global(tables_.bias)[0];
    fill(reinterpret_cast<uint4*>(slots_), tables_.stride / 4, uint4{bias, bias, bias, bias});
  }

  DEVICE int earliest(const Need& need, int from) {
    u32 fits = test(need, from);
    if (__builtin_expect(!fits, 0)) {
      do {
        sync();
        from += WINDOW + 1 - need.duration;
        fits = test(need, from);
      } while (!fits);
    }
    found_ = leading_zeros(fits);
    return from + found_;
  }

  DEVICE void place(const Need& need, int) {
    if (u32(offset_ - found_) < u32(need.duration)) *slot_ = sum_;
  }

 private:
  // The slots of a window at which a free run of the duration begins.
  DEVICE u32 test(const Need& need, int from) {
    slot_ = slots_ + offset_ + from;
    sum_ = *slot_ + need.demand;
    return ballot(ballot(!(sum_ & guards_)) * to_own_slot_ >= need.run);
  }

  const Tables& tables_;
  u32 *slots_, *slot_ = nullptr;
  u32 guards_, sum_ = 0;
  u32 to_own_slot_;  // shifts the lane's slot to the highest bit
  int offset_, found_ = 0;
};

}  // namespace rcpsp::cuda

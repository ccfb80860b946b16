// The resource profiles of all lanes, as a byte per lane, resource and time slot. The lanes place
// their activities in one scan along the time axis, so every load serves them all.
#pragma once
#include "../primitives.h"
#include "../thread_kernels.h"

namespace rcpsp::TARGET {

// What the lanes are placing, in two halves. `demand[p]` has resources 2p and 2p + 1 as bytes.
struct Step {
  Shorts demand[2][2], duration[2], start[2];
};

class ByteProfile {
 public:
  // A scan covers the stretch over which the lanes' activities lie. That grows with the
  // makespan, until a window per individual is cheaper.
  static bool suits(const Tables& tables) {
    return tables.most_capacity < 256 && tables.longest <= LONGEST && tables.crude_bound < 1200;
  }

  // There is room for a faulty list, which may repeat the longest activity n times.
  ByteProfile(const Tables& tables, Arena& arena)
      : slots_(arena.take<Slot>((tables.n + 1) * tables.longest + 2 * UNROLL)),
        reach_(tables.longest + UNROLL + 1) {
    for (int k = 0; k < 4; ++k) empty_.spare[k] = Bytes{} + u8(tables.capacity[k]);
  }

  void clear() { cleared_ = latest_ = 0; }

  // Delays each start until its activity fits, and places it there.
  DEVICE void place(Step& step) {
    int cleared = cleared_;
    for (const int needed = latest_ + reach_; cleared < needed; ++cleared) slots_[cleared] = empty_;
    cleared_ = cleared;
    Bytes demand[4];
    for (int p = 0; p < 2; ++p) {
      demand[2 * p] = join(step.demand[p][0] & 255, step.demand[p][1]);
      demand[2 * p + 1] = join(step.demand[p][0] >> 8, step.demand[p][1] >> 8);
    }
    const Bytes duration = join(step.duration[0], step.duration[1]);
    Shorts finish[2] = {step.start[0] + step.duration[0], step.start[1] + step.duration[1]};
    delay_until_fit(demand, duration, first_of(step.start), finish);
    for (int h = 0; h < 2; ++h) step.start[h] = finish[h] - step.duration[h];
    latest_ = 0xFFFF - least_lane(~lanewise_max(finish[0], finish[1]));
    occupy(demand, duration, first_of(step.start), latest_, finish);
  }

 private:
  // Times within a scan are bytes, counted from a base that moves on in steps of SPAN.
  static constexpr int LONGEST = 63, SPAN = 255 - LONGEST, UNROLL = 4;

  struct Slot {
    Bytes spare[4];
  };

  // Lane i of each half shares the 16 bits at i of a vector of bytes.
  static DEVICE Bytes join(Shorts low, Shorts high) { return Bytes(low | high << 8); }

  static DEVICE int first_of(const Shorts (&times)[2]) {
    return least_lane(lanewise_min(times[0], times[1]));
  }

  static DEVICE Bytes relative(const Shorts (&times)[2], int base) {
    const Shorts from = Shorts{} + u16(base), most = Shorts{} + 255;
    const auto clamp = [&](Shorts t) { return lanewise_min(t - lanewise_min(t, from), most); };
    return join(clamp(times[0]), clamp(times[1]));
  }

  // A slot that lacks room before an activity's finish pushes the activity to just after it.
  DEVICE void delay_until_fit(const Bytes (&demand)[4], Bytes duration, int base,
                              Shorts (&finishes)[2]) const {
    for (bool open = true; open; base += SPAN) {
      const Bytes before = relative(finishes, base);
      Bytes finish = before, time = {}, pushed = duration + 1;
      const Slot *slot = slots_ + base, *end = slot + SPAN;
      do {
#pragma GCC unroll 4
        for (int i = 0; i < UNROLL; ++i, ++slot, time += 1, pushed += 1) {
          Bytes lack = {};
          for (int k = 0; k < 4; ++k) lack |= excess(demand[k], slot->spare[k]);
          finish = raise_where(finish, pushed, lack, time);
        }
        open = any_set(excess(finish, time));
      } while (open && slot != end);
      const Shorts delay = Shorts(finish - before);
      finishes[0] += delay & 255, finishes[1] += delay >> 8;
    }
  }

  DEVICE void occupy(const Bytes (&demand)[4], Bytes duration, int base, int end,
                     const Shorts (&finishes)[2]) const {
    for (; base < end; base += SPAN) {
      // Past an activity's finish, the time left wraps around to above any duration.
      Bytes left = relative(finishes, base);
      for (Slot *slot = slots_ + base, *last = slots_ + least(end, base + SPAN); slot < last;
           ++slot) {
        left -= 1;
        for (int k = 0; k < 4; ++k)
          slot->spare[k] = subtract_where_below(slot->spare[k], demand[k], left, duration);
      }
    }
  }

  Slot empty_, *slots_;
  int reach_, cleared_ = 0, latest_ = 0;
};

}  // namespace rcpsp::TARGET

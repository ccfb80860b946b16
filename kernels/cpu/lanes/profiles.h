// A resource profile for each lane: what is spare in each time slot, as a byte per resource.
//
// One individual's test waits for its last placement, and its placement for that test. So each
// step is taken in all lanes before the next, and the processor has work that need not wait.
#pragma once
#include "../../common/profiles.h"
#include "rows.h"

namespace rcpsp::TARGET {

class LaneProfiles {
 public:
  // With longer durations, or long ones on a longer time axis, breakpoints are quicker.
  static bool suits(const Tables& tables) {
    constexpr int LONGEST = 63, LONGEST_AXIS = 1200;  // time units
    return fits_lanes(tables) && tables.most_capacity < 256 && tables.longest <= LONGEST &&
           (tables.slotted || tables.crude_bound < LONGEST_AXIS);
  }

  LaneProfiles(const Tables& tables, Arena& arena)
      : reach_(tables.longest + 2 * WINDOW),
        stride_(round_up(tables.reach + reach_ + STRETCH, 2 * LINE) + LINE),
        spare_(arena.take<u32>(LANES * stride_)),
        longest_(tables.longest) {
    for (int k = 0; k < 4; ++k) capacities_ |= u32(tables.capacity[k]) << 8 * k;
    for (int length = 0; length <= LINE; ++length)
      for (int slot = 0; slot < LINE; ++slot) covered_[length][slot] = slot < length ? ~0u : 0;
    for (int i = 0; i < LANES; ++i) of_lane_[i] = spare_ + i * stride_;
  }

  // Empties the profiles of the lanes below `width`, which are then the ones in use.
  void clear(int width) {
    width_ = width;
    for (int i = 0; i < LANES; ++i) in_use_[i] = i < width ? 0xFFFF : 0;
    cleared_ = 0;
    clear_until(reach_);
  }

  // What is spare in a lane, by time slot.
  DEVICE const u32* of_lane(long lane) const { return of_lane_[lane]; }

  // Delays each lane's start until its activity fits.
  DEVICE void find_starts(Placing& placing) {
    const u32* spare = spare_;
    const long stride = stride_;
    for_each_lane(width_, [&](long i) {
      windows_[i] = window_with_room(spare + placing.start[i], placing.demand[i]);
      spare += stride;
    });
    for_each_bit(start_within_windows(placing), [&](long i) {
      placing.start[i] = u16(search(i, placing.demand[i], placing.duration[i], placing.start[i]));
    });
  }

  // Takes the demands of these lanes' activities out of their profiles.
  DEVICE void occupy(u32 lanes, const Placing& placing) {
    if (longest_ > LINE) return for_each_bit(lanes, [&](long i) { occupy_long(i, placing); });
    if (longest_ > SHORT)
      return for_each_bit(lanes, [&](long i) { subtract<LINE>(of_lane_[i], placing, i); });
    for_each_bit(lanes, [&](long i) { subtract<SHORT>(of_lane_[i], placing, i); });
  }

  DEVICE void occupy_all(const Placing& placing) {
    if (longest_ > SHORT) return occupy(first_lanes(width_), placing);
    Row offsets;  // in `covered_`
    for (int h = 0; h < 2; ++h) offsets.set_half(h, placing.duration.half(h) * LANES);
    in_order();
    u32* spare = spare_;
    const long stride = stride_;
    for_each_lane(width_, [&](long i) {
      subtract<SHORT>(spare + placing.start[i], at_offset(covered_, offsets[i]), placing.demand[i]);
      spare += stride;
    });
  }

  // Before a search, it must hear of the finishes of the activities that are placed, and of any
  // later time from which the search sets out.
  DEVICE void make_room(const Row& finishes) {
    const Shorts latest =
        lanewise_max(finishes.half(0) & in_use_.half(0), finishes.half(1) & in_use_.half(1));
    if (any_set(Bytes(excess(latest, Shorts{} + u16(cleared_ - reach_)))))
      clear_until(0xFFFF - least_lane(~latest) + reach_);
  }

 private:
  static constexpr int LINE = 16;   // the slots in a cache line; a stride is an odd number of these
  static constexpr int SHORT = 12;  // durations up to this are written in fewer vectors
  static constexpr int STRETCH = 32;  // the slots that are cleared at a time

  // Slots are cleared shortly before they are needed, which brings them into the cache.
  void clear_until(int end) {
    const Slots empty = Slots{} + capacities_;
    const long stride = stride_;
    for (; cleared_ < end; cleared_ += STRETCH)
      for (u32 *slots = spare_ + cleared_, *last = slots + width_ * stride; slots < last;
           slots += stride)
        for (int i = 0; i < STRETCH; i += SLOTS_PER_VECTOR) store(slots + i, empty);
  }

  // Moves each start to the first in its window that fits. Returns the lanes that must search on.
  DEVICE u32 start_within_windows(Placing& placing) const {
    Shorts is_open[2] = {};
    for_each_half(width_, [&](int h) {
      const Shorts duration = placing.duration.half(h);
      Slots places[2];
      for (int quarter = 0; quarter < 2; ++quarter) {
        const Slots window = load<Slots>(windows_ + h * HALF + quarter * SLOTS_PER_VECTOR);
        places[quarter] = lowest_bits(runs_within(window, widened(duration, quarter)));
      }
      const Times place = Times(narrowed(places[0], places[1]));
      const Shorts is_long = Shorts(Times(duration) > LONGEST_QUICK);
      const Shorts delay = place < 0 ? WINDOW + 1 - duration : Shorts(place);
      placing.start.set_half(h, placing.start.half(h) + (delay & ~is_long));
      is_open[h] = (Shorts(place < 0) | is_long) & in_use_.half(h);
    });
    return lanes_set(is_open[0], is_open[1]);
  }

  // The earliest start from `from` on, two windows at a time.
  int search(long lane, u32 demand, int duration, int from) const {
    constexpr int QUICK_STEPS = 4, LONG_STEPS = 6;  // of `spread_step`, for 16 and 64 slots
    for (;; from += 2 * WINDOW + 1 - duration) {
      u64 fits = window_with_room(of_lane_[lane] + from, demand);
      fits |= u64(window_with_room(of_lane_[lane] + from + WINDOW, demand)) << WINDOW;
      for (int step = 0; step < QUICK_STEPS; ++step) fits &= fits >> spread_step(duration, step);
      if (longest_ > LINE)
        for (int step = QUICK_STEPS; step < LONG_STEPS; ++step)
          fits &= fits >> spread_step(duration, step);
      if (fits) return from + __builtin_ctzll(fits);
    }
  }

  void occupy_long(long lane, const Placing& placing) {
    u32* slots = of_lane_[lane] + placing.start[lane];
    for (int left = placing.duration[lane]; left > 0; left -= LINE, slots += LINE)
      subtract<LINE>(slots, covered_[least(left, LINE)], placing.demand[lane]);
  }

  // For an activity that takes at most SLOTS.
  template <int SLOTS>
  DEVICE void subtract(u32* profile, const Placing& placing, long lane) const {
    subtract<SLOTS>(profile + placing.start[lane], covered_[placing.duration[lane]],
                    placing.demand[lane]);
  }

  template <int SLOTS>
  static DEVICE void subtract(u32* slots, const u32* covered, u32 demand) {
    constexpr int WHOLE = SLOTS / SLOTS_PER_VECTOR * SLOTS_PER_VECTOR;
    const Slots demands = Slots{} + demand;
    for (int i = 0; i < WHOLE; i += SLOTS_PER_VECTOR)
      store(slots + i, load<Slots>(slots + i) - (load<Slots>(covered + i) & demands));
    if (WHOLE < SLOTS)
      store(slots + WHOLE,
            load<Words4>(slots + WHOLE) - (load<Words4>(covered + WHOLE) & load<Words4>(&demands)));
  }

  alignas(64) u32 covered_[LINE + 1][LINE];  // by duration, all ones in the slots that it covers
  alignas(64) u32 windows_[LANES] = {};      // from each lane's start on, the slots with room
  Row in_use_;                               // all ones or 0
  u32* of_lane_[LANES];
  int reach_;  // how far past the latest finish a test may read
  int stride_;
  u32* spare_;  // [lane][slot]
  int longest_;
  u32 capacities_ = 0;
  int width_ = 0, cleared_ = 0;
};

}  // namespace rcpsp::TARGET

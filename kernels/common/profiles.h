// Resource profiles: what the activities placed so far use, over time. Both kinds answer
// `earliest` and take `place`, which must follow the `earliest` that found the start.
#pragma once
#include "primitives.h"

namespace rcpsp::TARGET {

// Rows of packed loads, one per word. A profile is idle between passes, so sorts borrow it.
class Loads {
 public:
  DEVICE Loads(const Tables& tables, u32* memory)
      : tables_(tables),
        rows_(memory),
        stride_(tables.stride),
        words_(tables.words),
        bias_(global(tables.bias)[0]),
        guards_(global(tables.guards)[0]) {}

  DEVICE u32* row(int word) const { return rows_ + word * stride_; }
  DEVICE int words() const { return words_; }
  DEVICE int stride() const { return stride_; }

  DEVICE void clear(int count) const {
    ROLLED
    for (int word = 0; word < words_; ++word) fill(row(word), count, 0u);
  }

  // Bit i tells that an activity does not fit beside entry `from + i`.
  DEVICE u32 blocked(const Need& need, int from) const {
    u32 mask = overloaded(rows_, from, need.demand + bias_, guards_);
    ROLLED
    for (int word = 1; word < words_; ++word)
      if (const u32 demand = demand_of(need, word))
        mask |= overloaded(row(word), from, demand + global(tables_.bias)[word],
                           global(tables_.guards)[word]);
    return mask;
  }

  // Adds an activity to at most LONGEST_SLOTTED entries.
  template <int SIGN = 1>
  DEVICE void add(const Need& need, int from, int count) const {
    add_load(rows_, from, count, SIGN * need.demand);
    ROLLED
    for (int word = 1; word < words_; ++word)
      if (const u32 demand = demand_of(need, word)) add_load(row(word), from, count, SIGN * demand);
  }

 private:
  DEVICE u32 demand_of(const Need& need, int word) const {
    return global(tables_.demand)[need.index * words_ + word];
  }

  const Tables& tables_;
  u32* rows_;
  int stride_, words_;
  u32 bias_, guards_;
};

// The shifts by which four steps spread a bit over `length` places, at most 16.
template <class T>
DEVICE T spread_step(T length, int step) {
  const u16 rounding = u16((1 << step) - 1), shift = u16(step + 1);
  return (length + rounding) >> shift;
}

// Bit i tells that bits i to i + length - 1 of `free` are all set.
template <class Bits>
DEVICE Bits runs_of(Bits free, u32 length) {
  for (int step = 0; step < 4; ++step) free &= free >> spread_step(length, step);
  return free;
}

// One entry per time unit, for short durations.
class SlotProfile {
 public:
  using Time = u16;
  static constexpr int NEVER = 0xFFFF;
  static constexpr bool TIMED = false;

  DEVICE SlotProfile(const Tables& tables, u32* memory) : loads_(tables, memory) {}

  // Nothing but the first `dirty` entries of each row has been written since the last call.
  DEVICE void clear(int dirty) { loads_.clear(least(dirty, loads_.stride())); }

  DEVICE int earliest(const Need& need, int from) const {
    for (;; from += WINDOW + 1 - need.duration) {
      const u32 fits = runs_of(~loads_.blocked(need, from), need.duration);
      if (uniform(fits)) return from + lowest_bit(fits);
    }
  }

  DEVICE void place(const Need& need, int start) { loads_.add(need, start, need.duration); }

 private:
  Loads loads_;
};

// One entry per finish time, so that size and cost follow n and not the durations. Every start
// is 0 or a finish time, and so has its entry already.
class BreakpointProfile {
 public:
  using Time = i32;
  static constexpr int NEVER = NO_MAKESPAN;
  static constexpr bool TIMED = false;

  DEVICE BreakpointProfile(const Tables& tables, u32* memory)
      : loads_(tables, memory), times_(reinterpret_cast<i32*>(loads_.row(tables.words))) {}

  DEVICE void clear(int) {
    loads_.clear(loads_.stride());
    fill(times_, loads_.stride(), NEVER);
    if (leader()) times_[0] = 0;
    count_ = 1;
  }

  DEVICE int earliest(const Need& need, int from) { return search(need, from, 0); }

  // Tells whether it made an entry for the finish.
  DEVICE bool place(const Need& need, int start) {
    const int finish = start + need.duration;
    const int end = first_from(found_, finish);
    const bool splits = times_[end] != finish;
    if (splits) split(end, finish);
    sync();
    add(need, found_, end);
    return splits;
  }

 protected:
  // The first entry from `index` on that is not before `time`.
  DEVICE int first_from(int index, int time) const {
    int passed;
    do {
      passed = bit_count(at_most(times_ + index, time - 1));
      index += passed;
    } while (passed == WINDOW);
    return index;
  }

  // Adds an activity to the entries from `begin` up to `end`, or with SIGN -1 takes it off them.
  template <int SIGN = 1>
  DEVICE void add(const Need& need, int begin, int end) const {
    ROLLED
    for (int i = begin; i < end; i += LONGEST_SLOTTED)
      loads_.add<SIGN>(need, i, least(end - i, LONGEST_SLOTTED));
  }

  // No start lies before `floor`, which may be left 0 if `from` has an entry.
  DEVICE int search(const Need& need, int from, int floor) {
    const auto start = [&] { return floor ? greatest(times_[found_], floor) : times_[found_]; };
    found_ = locate(from);
    for (int base = found_;; base += WINDOW) {
      u32 blocked = loads_.blocked(need, base);
      while (blocked) {
        if (times_[base + lowest_bit(blocked)] >= start() + need.duration) return start();
        // The carry clears the lowest run of blocked entries and marks the first entry after it.
        const u32 carried = blocked + (blocked & -blocked);
        found_ = base + (carried ? lowest_bit(carried) : WINDOW);
        blocked &= carried;
      }
      if (found_ < base + WINDOW && times_[base + WINDOW] >= start() + need.duration)
        return start();
    }
  }

  // The entry in force at `time`. The search runs from the end, where most activities go.
  DEVICE int locate(int time) const {
    for (int base = count_;;) {
      base = greatest(base - WINDOW, 0);
      if (const u32 earlier = at_most(times_ + base, time)) return base + bit_count(earlier) - 1;
    }
  }

  DEVICE void split(int index, int time) {
    // The times are the row after the loads.
    repeat_entry(loads_.row(0), loads_.words() + 1, loads_.stride(), index - 1, count_);
    count_ += 1;
    times_[index] = time;
  }

  // Undoes a `split`.
  DEVICE void join(int index) {
    drop_entry(loads_.row(0), loads_.words() + 1, loads_.stride(), index, count_);
    count_ -= 1;
  }

  Loads loads_;
  i32* times_;
  int count_ = 0, found_ = 0;
};

// Breakpoints for a timed instance. An activity may then
// start between two entries, and a capacity below its peak counts as a load.
class TimedProfile : public BreakpointProfile {
 public:
  static constexpr bool TIMED = true;

  using BreakpointProfile::BreakpointProfile;

  // Follows `clear`. A backward pass sees the steps before `end` mirrored, and after them the
  // peaks.
  DEVICE void set_capacities(const Tables& tables, int direction, int end) {
    int count = 0;
    EACH (i, tables.steps) advance_if(direction == FORWARD || tables.step_time[i] < end, count);
    count = team_sum(count);
    sync();
    EACH (i, count) {
      const int step = direction == FORWARD ? i : count - 1 - i;
      ROLLED
      for (int word = 0; word < loads_.words(); ++word)
        loads_.row(word)[i] = tables.step_load[step * loads_.words() + word];
      if (direction == FORWARD)
        times_[i] = tables.step_time[step];
      else
        times_[i + 1] = end - tables.step_time[step];
    }
    count_ = direction == FORWARD ? count : count + 1;
  }

  // What takes no time holds nothing. In a scenario, that may be an activity with demands.
  DEVICE int earliest(const Need& need, int from) {
    return uniform(need.duration) ? search(need, from, from) : from;
  }

  // Returns the splits that it made, for `undo`.
  DEVICE int place(const Need& need, int start) {
    if (!uniform(need.duration)) return 0;
    const bool splits = times_[found_] != start;
    if (splits) {
      found_ += 1;
      split(found_, start);
    }
    sync();
    return (splits ? AT_START : 0) | (BreakpointProfile::place(need, start) ? AT_FINISH : 0);
  }

  // Takes out the last of the activities that are placed.
  DEVICE void undo(const Need& need, int finish, int splits) {
    if (!uniform(need.duration)) return;
    const int begin = locate(finish - need.duration), end = first_from(begin, finish);
    add<-1>(need, begin, end);
    if (uniform(splits & AT_FINISH)) join(end);
    if (uniform(splits & AT_START)) join(begin);
  }

 private:
  static constexpr int AT_START = 1, AT_FINISH = 2;
};

}  // namespace rcpsp::TARGET

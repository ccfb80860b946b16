// A bundle's scenarios side by side. Scenario s belongs to lane s, and no other lane changes it.
#pragma once
#include "sets.h"

namespace rcpsp::cuda {

static_assert(SHEET == TEAM, "a bundle has at most a scenario for each lane");

constexpr int ANY_ROWS = 0;

// A value for each scenario.
template <class T>
class LaneValue {
 public:
  DEVICE explicit LaneValue(T value) : own_(value) {}

  DEVICE T& operator[](int) { return own_; }

 private:
  T own_;
};

// Rows of a value for each scenario. If their number is known, they are registers.
template <class T, int ROWS = ANY_ROWS>
class LaneTable {
 public:
  DEVICE explicit LaneTable(u8*) {}

  DEVICE T& at(u32 row, int) { return own_[row]; }
  DEVICE void set_all(u32 row, T value) { own_[row] = value; }

 private:
  T own_[ROWS] = {};
};

// Whichever rows the lanes ask for, their banks do not clash.
template <class T>
class LaneTable<T, ANY_ROWS> {
 public:
  DEVICE explicit LaneTable(u8* memory) : own_(reinterpret_cast<T*>(memory) + lane()) {}

  DEVICE T& at(u32 row, int) const { return own_[row * SHEET]; }
  DEVICE void set_all(u32 row, T value) const { at(row, lane()) = value; }

 private:
  T* own_;
};

template <class Body>
DEVICE void each_scenario(int count, Body body) {
  if (lane() < count) body(lane());
}

// Calls `act(s, find(s))` in each scenario s, for as long as `may(s)` and some are found to exist.
template <class May, class Find, class Act>
DEVICE void act_while_found(int count, May may, Find find, Act act) {
  ROLLED
  for (bool goes_on = lane() < count;;) {
    decltype(find(0)) found = {};
    if (goes_on && may(lane())) found = find(lane());
    goes_on = found.exist();
    if (!any(goes_on)) return;
    if (goes_on) act(lane(), found);
    sync();  // for the reason that `uniform` gives
  }
}

// Rows of a key for each of `width` scenarios, which is SHEET or HALF_SHEET. Keys must be the bits
// of normal, positive doubles, and there must be a multiple of CHAIN_STEP * SHEET of them.
class LaneKeys {
 public:
  DEVICE LaneKeys(u8* memory, int rows, int width)
      : keys_(reinterpret_cast<u64*>(memory)), size_(rows * width), width_(width) {}

  DEVICE u64& at(u32 row, int s) const { return keys_[row * width_ + s]; }

  DEVICE void set_all(u64 key) const {
    fill(keys_, size_, key);
    sync();
  }

  // The least of each scenario's keys. In half a sheet, the spare lanes take every other row.
  DEVICE void find_least(int, LaneValue<u64>& result) const {
    sync();
    u64 found = ~0ull;
    ROLLED
    for (int first = 0; first < size_; first += CHAIN_STEP * SHEET)
      for (int i = 0; i < CHAIN_STEP; ++i) found = least(found, keys_[first + i * SHEET + lane()]);
    result[lane()] = least(found, from_lane(found, lane() ^ width_ % SHEET));
    sync();
  }

 private:
  u64* keys_;
  int size_, width_;
};

}  // namespace rcpsp::cuda

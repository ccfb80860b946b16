// A bundle's scenarios side by side. One scenario's steps each wait for the one before, so a thread
// takes a step in all of them in turn, without a branch, and the processor overlaps those.
// cuda/scenario_lanes.h describes each function.
#pragma once
#include "sets.h"

namespace rcpsp::TARGET {

template <class T>
class LaneValue {
 public:
  DEVICE explicit LaneValue(T value) { fill(values_, SHEET, value); }

  DEVICE T& operator[](u32 s) { return values_[s]; }

 private:
  alignas(64) T values_[SHEET];
};

constexpr int ANY_ROWS = 0;

template <class T, int ROWS = ANY_ROWS>
class LaneTable {
 public:
  DEVICE explicit LaneTable(u8*) {}

  DEVICE T& at(u64 row, u32 s) { return rows_[row][s]; }
  DEVICE void set_all(u64 row, T value) { fill(rows_[row], SHEET, value); }

 private:
  T rows_[ROWS][SHEET] = {};
};

template <class T>
class LaneTable<T, ANY_ROWS> {
 public:
  DEVICE explicit LaneTable(u8* memory) : rows_(reinterpret_cast<T*>(memory)) {}

  DEVICE T& at(u64 row, u32 s) const { return rows_[row * SHEET + s]; }
  DEVICE void set_all(u64 row, T value) const { fill(&at(row, 0), SHEET, value); }

 private:
  T* rows_;
};

template <class Body>
DEVICE void each_scenario(int count, Body body) {
  for (int s = 0; s < count; ++s) body(s);
}

template <class May, class Find, class Act>
DEVICE void act_while_found(int count, May may, Find find, Act act) {
  decltype(find(0)) found[SHEET];
  u8 open[SHEET];  // the scenarios in which some were found
  int open_count = 0;
  const auto look = [&](u32 s) {
    found[open_count] = find(s);
    open[open_count] = u8(s);
    advance_if(found[open_count].exist() & may(s), open_count);
  };
  each_scenario(count, look);
  while (open_count) {
    const int acting = open_count;
    for (int i = 0; i < acting; ++i) act(open[i], found[i]);
    open_count = 0;
    for (int i = 0; i < acting; ++i) look(open[i]);
  }
}

class LaneKeys {
 public:
  DEVICE LaneKeys(u8* memory, int rows, int width)
      : keys_(reinterpret_cast<u64*>(memory)), rows_(rows), width_(width) {}

  DEVICE u64& at(u64 row, u32 s) const { return keys_[row * width_ + s]; }
  DEVICE void set_all(u64 key) const { fill(keys_, rows_ * width_, key); }

  // Every path has a minimum of doubles, but only AVX-512 one of 64-bit integers.
  DEVICE void find_least(int count, LaneValue<u64>& result) const {
    typedef double Keys __attribute__((vector_size(VECTOR_BITS / 8)));
    constexpr int WIDTH = VECTOR_BITS / 64, VECTORS = HALF_SHEET / WIDTH;
    for (int first = 0; first < count; first += HALF_SHEET) {
      const auto vector = [&](int row, int v) { return load<Keys>(&at(row, first + v * WIDTH)); };
      Keys found[VECTORS];
      for (int v = 0; v < VECTORS; ++v) found[v] = vector(0, v);
      for (int row = 0; row < rows_; row += CHAIN_STEP)
        for (int v = 0; v < VECTORS; ++v) {
          const Keys low = lanewise_min(vector(row, v), vector(row + 1, v));
          const Keys high = lanewise_min(vector(row + 2, v), vector(row + 3, v));
          found[v] = lanewise_min(found[v], lanewise_min(low, high));
        }
      for (int v = 0; v < VECTORS; ++v) store(&result[first + v * WIDTH], found[v]);
    }
  }

 private:
  u64* keys_;
  int rows_, width_;
};

}  // namespace rcpsp::TARGET

// Listing the numbers of a range that meet a condition, without a branch or a store for each.
#pragma once
#include "vectors.h"

namespace rcpsp::TARGET {

// For each byte, the places of its bits.
struct BitPlaces {
  alignas(Shorts8) u16 places[256][8] = {};
  u8 counts[256] = {};

  constexpr BitPlaces() {
    for (int byte = 0; byte < 256; ++byte)
      for (u16 bit = 0; bit < 8; ++bit)
        if (byte >> bit & 1) {
          places[byte][counts[byte]] = bit;
          counts[byte] += 1;
        }
  }
};

// cuda/crew.h describes it. It may ask about PICKED_AT_ONCE numbers past the end, and write as
// many entries past the last.
template <class Holds>
DEVICE int crew_pick(int begin, int end, u16* list, Holds holds) {
  static constexpr BitPlaces TABLE;
  constexpr u64 GATHER = 0x0102040810204080;  // takes the low bit of each byte to the highest byte
  u16* next = list;
  for (int first = begin; first < end; first += PICKED_AT_ONCE) {
    const u8 within = u8(end - first < PICKED_AT_ONCE ? end - first : PICKED_AT_ONCE);
    u8 flags[PICKED_AT_ONCE];
    for (int i = 0; i < PICKED_AT_ONCE; ++i) flags[i] = holds(first + i) & (u8(i) < within);
    for (int i = 0; i < PICKED_AT_ONCE; i += 8) {
      const u64 byte = load<u64>(flags + i) * GATHER >> 56;
      store(next, load<Shorts8>(TABLE.places[byte]) + u16(first + i));
      next += TABLE.counts[byte];
    }
  }
  return int(next - list);
}

}  // namespace rcpsp::TARGET

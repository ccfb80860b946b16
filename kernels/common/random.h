// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). A number depends on the seed and on where
// it is used, so any thread can draw it in any order.
#pragma once
#include "primitives.h"

namespace rcpsp::TARGET {

struct Draws {
  u32 a, b, c, d;
};

DEVICE Draws philox(u64 key, Draws x) {
  u32 low = u32(key), high = u32(key >> 32);
  for (int round = 0; round < 10; ++round) {
    const u64 p = u64(0xD2511F53u) * x.a, q = u64(0xCD9E8D57u) * x.c;
    x = {u32(q >> 32) ^ x.b ^ low, u32(q), u32(p >> 32) ^ x.d ^ high, u32(p)};
    low += 0x9E3779B9u;
    high += 0xBB67AE85u;
  }
  return x;
}

// The numbers of one individual in the generation under way.
class Random {
 public:
  DEVICE Random(const SearchState& search, int individual)
      : seed_(search.seed), generation_(search.progress.generations), individual_(individual) {}

  // `purpose` is below 256, and keeps the uses of one `index` apart.
  DEVICE Draws draw(u32 purpose, u32 index = 0) const {
    return philox(seed_,
                  {index, individual_, u32(generation_), u32(generation_ >> 32) << 8 | purpose});
  }

 private:
  u64 seed_, generation_;
  u32 individual_;
};

DEVICE int below(u32 draw, int bound) { return int(u64(draw) * u32(bound) >> 32); }

DEVICE u32 random_gene(u32 draw) { return bits_of(float(draw >> 8) * 0x1p-24f); }

}  // namespace rcpsp::TARGET

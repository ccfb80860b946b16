// Ready times in a small, dense network on AVX-512. Each lane has all its finishes in four vectors,
// so any number of predecessors costs one masked minimum of their complements.
#pragma once
#include "../primitives.h"
#include "../thread_kernels.h"

namespace rcpsp::TARGET {

class PredecessorMasks {
 public:
  static bool suit(const Tables& tables) {
    return tables.n <= MOST && tables.first_link[2 * tables.n] > tables.n;
  }

  PredecessorMasks(const Tables& tables, Arena& arena) : masks_(arena.take<Mask>(2 * tables.n)) {
    for (int i = 0; i < 2 * tables.n; ++i) {
      masks_[i] = {};
      for (int p = 0; p < tables.activities[i].before_count; ++p) {
        const int other = predecessor(tables, tables.activities[i], i, p);
        masks_[i].part[other / 32] |= 1u << other % 32;
      }
    }
  }

  // An activity that is not placed finishes at 0xFFFF.
  void clear() { fill<u16>(complements_[0], LANES * MOST, 0); }

  DEVICE void place(const u16* activities, const u16* finishes) {
#pragma GCC unroll 32
    for (long i = 0; i < LANES; ++i) {
      complements_[i][activities[i]] = u16(~finishes[i]);
      in_order();
    }
  }

  // `records` are by direction and activity.
  DEVICE void find_ready(const u16* records, u16* ready) const {
    records = pinned(records);
    in_order();
#pragma GCC unroll 4
    for (long i = 0; i < LANES; ++i) {
      const Mask& mask = masks_[records[i]];
      __m512i all = _mm512_set1_epi16(-1);
      for (int v = 0; v < MOST / 32; ++v)
        all = _mm512_mask_min_epu16(all, _load_mask32(const_cast<u32*>(mask.part + v)), all,
                                    load<__m512i>(complements_[i] + 32 * v));
      const Shorts low = Shorts(_mm512_maskz_extracti64x4_epi64(-1, all, 0));
      ready[i] =
          u16(~least_lane(lanewise_min(low, Shorts(_mm512_maskz_extracti64x4_epi64(-1, all, 1)))));
    }
  }

 private:
  static constexpr int MOST = 128;

  struct Mask {
    u32 part[MOST / 32];
  };

  alignas(64) u16 complements_[LANES][MOST];
  Mask* masks_;  // [direction][n]
};

}  // namespace rcpsp::TARGET

// A `parameterized` or `parallel` pass of one individual on AVX-512, with a candidate in each
// lane. It serves wide networks, where a step must test many candidates. As in window_profile.h,
// only the 32 time slots from t on matter; here the lowest bit is the slot at t.
#pragma once
#include "window_profile.h"

namespace rcpsp::TARGET {

class WideNetworkPass {
 public:
  static bool suits(const Tables& tables, int scheme, float delay_scale) {
    if (CandidateSelector::suits(tables) || !WindowProfile::suits(tables, scheme, delay_scale))
      return false;
    if (!tables.slotted || tables.mode_slots) return false;
    u8 level_of[256];
    for (int k = 0; k < 4; ++k)
      if (number_levels(tables, k, level_of) > MOST_LEVELS) return false;
    return true;
  }

  WideNetworkPass(const Tables& tables, Arena& arena)
      : tables_(tables),
        nodes_(arena.take<Node>(tables.n + 1)),
        blocks_(arena.take<Block>(tables.n / WORD_LANES + 1)),
        place_of_(arena.take<u16>(tables.n + 1)) {
    fill(nodes_, tables.n + 1, Node{});
    for (int k = 0; k < 4; ++k) {
      u8 level_of[256];
      level_count_ = greatest(level_count_, number_levels(tables, k, level_of));
      for (int j = 0; j < tables.n; ++j) {
        const u8 demand = u8(tables.byte_demand[j] >> 8 * k), level = level_of[demand];
        demands_[level][k] = Bytes{} + demand;
        nodes_[j].levels |= (2 * level + k % 2) << 8 * k;
        nodes_[j].spreads |= spread_step(tables.activities[j].duration, k) << 8 * k;
      }
    }
  }

  // Takes the entries that `Decoder::rank_activities` has made.
  template <class Entry, class Time>
  int pass(const Entry* entry, u16* order, Time* finish) {
    const int n = tables_.n;
    const Activity* mirrored = tables_.activities + n;
    Node* nodes = nodes_;
    u16* place_of = place_of_;
    u32* cells = reinterpret_cast<u32*>(blocks_);
    long count = 0;
    // Writes one place past the end, which spares a branch.
    const auto enter = [&](const Node node) {
      u32* cell = cells + cell_of(count);
      cell[LEVELS] = node.levels;
      cell[SPREADS] = node.spreads;
      cell[KEY] = node.key;
      place_of[node.key >> 16] = u16(count);
      advance_if(!node.pending, count);
    };
    for (int i = 0; i <= n / WORD_LANES; ++i) blocks_[i] = {Words{}, Words{}, Words{} - 1, Words{}};
    for (int j = 0; j <= n; ++j) {
      nodes[j].key = entry[j].rank << 16;
      nodes[j].pending = entry[j].pending;
      if (!entry[j].pending) enter(nodes[j]);
    }

    Pair spare[2] = {};
    move_on(spare, 32);
    u32 t = 0, finishes = 0;
    for (int g = 0; g < n; ++g) {
      cells[cell_of(count) + KEY] = NONE;
      u32 key;
      while (true) {
        key = survey(spare, count, t, entry[g].delay);
        if (key != NONE) break;
        const int passed = lowest_bit(finishes & ~1u);
        t += passed;
        finishes >>= passed;
        move_on(spare, passed);
      }
      const int j = entry[key >> 16].by_rank, place = place_of[key >> 16];
      count -= 1;
      u32 *cell = cells + cell_of(place), *last = cells + cell_of(count);
      const int start = lowest_bit(cell[FITS]), end = start + mirrored[j].duration;
      subtract(spare, tables_.byte_demand[j], (1u << end) - (1u << start));
      finishes |= 1u << end;
      order[g] = u16(j);
      finish[j] = Time(t + end);

      cell[LEVELS] = last[LEVELS];
      cell[SPREADS] = last[SPREADS];
      cell[KEY] = last[KEY];
      place_of[last[KEY] >> 16] = u16(place);
      last[KEY] = NONE;
      for_each_predecessor(tables_, mirrored - n, n + j, n, tables_.dense, [&](long successor) {
        Node& node = nodes[successor];
        node.key = greatest(node.key, (node.key & ~0xFFFF) | (t + end));
        node.pending -= 1;
        enter(node);
      });
    }
    return t + 31 - __builtin_clz(finishes);
  }

 private:
  // A resource's distinct demands are its levels. Those of two resources fill one look-up.
  static constexpr int MOST_LEVELS = 16;
  static constexpr u32 NONE = ~0u;

  typedef __m512i Pair;  // the spare capacity of two resources, as a byte per slot

  struct Node {
    u32 levels, spreads;  // a byte for each resource, and for each `spread_step`
    u32 key;              // the rank over the ready time
    u32 pending;
  };

  // The candidates, in no order.
  struct Block {
    Words levels, spreads, key, fits;
  };
  enum { LEVELS = 0, SPREADS = WORD_LANES, KEY = 2 * WORD_LANES, FITS = 3 * WORD_LANES };

  // Where a place's first field lies among the blocks' words.
  static DEVICE u64 cell_of(u64 place) { return _pdep_u64(place, ~0x30ull); }

  // Returns how many there are. Level 0 is no demand.
  static int number_levels(const Tables& tables, int k, u8 (&level_of)[256]) {
    fill<u8>(level_of, 256, 0);
    level_of[0] = 1;
    for (int j = 0; j < tables.n; ++j) level_of[tables.byte_demand[j] >> 8 * k & 255] = 1;
    int count = 0;
    for (u8& level : level_of)
      if (level) {
        level = u8(count);
        count += 1;
      }
    return count;
  }

  DEVICE void move_on(Pair (&spare)[2], int passed) const {
    Bytes rows[2][2], moved[2];
    for (int p = 0; p < 2; ++p) {
      store(moved, spare[p]);
      for (int i = 0; i < 2; ++i) {
        rows[i][0] = moved[i];
        rows[i][1] = Bytes{} + u8(tables_.capacity[2 * p + i]);
        moved[i] = load<Bytes>(reinterpret_cast<const u8*>(rows[i]) + passed);
      }
      spare[p] = whole(moved);
    }
  }

  static DEVICE void subtract(Pair (&spare)[2], u32 demands, u32 slots) {
    constexpr long long ONES = 0x0101010101010101;
    constexpr __m512i HALVES = {0, 0, 0, 0, ONES, ONES, ONES, ONES};
    for (int p = 0; p < 2; ++p) {
      const Pair taken = _mm512_shuffle_epi8(_mm512_set1_epi32(demands), HALVES + 2 * p * ONES);
      spare[p] = _mm512_mask_sub_epi8(spare[p], slots * 0x100000001ull, spare[p], taken);
    }
  }

  // The least key of the candidates that can start by t + delay. It notes the starts that fit.
  DEVICE u32 survey(const Pair (&spare)[2], long count, u32 t, int delay) {
#pragma GCC unroll 16
    for (int level = 1; level < MOST_LEVELS; ++level) {
      if (level >= level_count_) break;
      for (int p = 0; p < 2; ++p)
        full_[p][level] = _mm512_cmplt_epu8_mask(spare[p], load<Pair>(demands_[level] + 2 * p));
    }
    in_order();
    __m512i full[2][2];
    for (int i = 0; i < 4; ++i) full[i / 2][i % 2] = load<__m512i>(full_[i / 2] + i % 2 * 8);

    const __m512i now = _mm512_set1_epi32(0xFFFF0000 | t), ones = _mm512_set1_epi32(-1);
    const __m512i allowed = _mm512_set1_epi32((2u << delay) - 1);
    __m512i best = ones;
    for (Block *block = blocks_, *last = block + (count - 1) / WORD_LANES; block <= last; ++block) {
      // Look-ups and rotations heed only the low bits, so a load that is off by a byte unpacks.
      const auto bytes = [](const Words& words, int k) {
        return load<__m512i>(reinterpret_cast<const u8*>(&words) + k);
      };
      __m512i blocked = {};
      for (int k = 0; k < 4; ++k)
        blocked |=
            _mm512_permutex2var_epi32(full[k / 2][0], bytes(block->levels, k), full[k / 2][1]);
      // What the rotations bring round lands beyond any delay.
      for (int k = 0; k < 4; ++k)
        blocked |= _mm512_maskz_rorv_epi32(-1, blocked, bytes(block->spreads, k));
      const __m512i key = __m512i(block->key);
      const __m512i fits =
          ~blocked & _mm512_maskz_sllv_epi32(-1, ones, _mm512_subs_epu16(key, now));
      block->fits = Words(fits);
      best = _mm512_mask_min_epu32(best, _mm512_test_epi32_mask(fits, allowed), best, key);
    }
    return least_word(UnsignedWords(best));
  }

  alignas(64) Bytes demands_[MOST_LEVELS][4] = {};  // each in all slots
  u64 full_[2][MOST_LEVELS] = {};                   // the slots without room for a level
  const Tables& tables_;
  Node* nodes_;
  Block* blocks_;
  u16* place_of_;  // by rank
  int level_count_ = 0;
};

}  // namespace rcpsp::TARGET

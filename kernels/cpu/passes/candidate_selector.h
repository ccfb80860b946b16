// The choice of a priority pass's next activity, with one individual in each 32-bit lane. It
// visits the activities that may be a candidate in any lane, so all lanes look at the same
// activity at once and nothing is sorted or gathered.
#pragma once
#include "../../common/decoder.h"
#include "../simd/word_vectors.h"
#include "../thread_kernels.h"

namespace rcpsp::TARGET {

class CandidateSelector {
 public:
  // Where many activities can run side by side, too few of those visited are a candidate in a
  // given lane.
  static bool suits(const Tables& tables) {
    if (VECTOR_BITS == 128 && tables.horizon >= 1 << 15) return false;
    int critical_path = 0;
    for (int j = 0; j < tables.n; ++j) critical_path = greatest(critical_path, tables.tail[j]);
    return tables.n <= 640 || (tables.n <= 2000 && tables.horizon / 32 <= critical_path);
  }

  // Activity numbers are kept times this, which an address can scale to any table.
  static constexpr int SCALE = sizeof(Words) / 8;

  struct Choice {
    Words activity, when;
  };

  CandidateSelector(const Tables& tables, Arena& arena)
      : tables_(tables),
        n_(tables.n),
        finish_(arena.take<Words>(n_ + 1)),
        priority_(arena.take<Words>(n_)),
        delay_(arena.take<Words>(n_)),
        when_(arena.take<Words>(n_)),
        links_(arena.take<Links>(n_)),
        live_(arena.take<i32>(n_ + 3 * WORD_LANES) + WORD_LANES),
        pending_(arena.take<i32>(n_)),
        placed_(arena.take<i32>(n_)) {
    for (int j = 0; j < n_; ++j) {
      for (int p = 0; p < INLINE_LINKS; ++p)
        links_[j].before[p] = u16(tables.activities[j].before[p] * SCALE);
      dense_ |= tables.activities[j].before_count > INLINE_LINKS;
    }
  }

  Words time() const { return t_; }
  Words finish(int j) const { return finish_[j]; }

  // Takes a row of valid genes for each lane.
  void begin(int scheme, float delay_scale, const u32* const* genes) {
    const int n = n_;
    const bool parameterized = gene_count(scheme, n) > n;
    interleave(genes, 0, n, priority_);
    if (parameterized) interleave(genes, n, n, delay_);
    fill(live_, n + 2 * WORD_LANES, NEVER);
    live_[-1] = live_count_ = 0;
    for (int j = 0; j < n; ++j) {
      if (parameterized) {
        priority_[j] = Words(float(tables_.tail[j]) * (1.0f + Floats(priority_[j])));
        delay_[j] = __builtin_convertvector(Floats(delay_[j]) * delay_scale, Words);
      } else {
        priority_[j] &= 0x7FFFFFFF;
        delay_[j] = Words{} + (scheme == SERIAL ? NEVER - 1 : 0);
      }
      finish_[j] = Words{} + NEVER, placed_[j] = 0;
      if (!(pending_[j] = tables_.activities[j].before_count)) live_[live_count_++] = entry_of(j);
    }
    finish_[n] = t_ = Words{};
  }

  // Begins step g, and returns the time from which on there is a candidate within its delay.
  // `when(j * SCALE, ready)` is not below `ready`, which is NEVER or more where j is no candidate.
  template <class When>
  DEVICE Words needed(int g, When when) const {
    return (dense_ ? survey<true>(when) : survey<false>(when)) - delay_[g];
  }

  // Moves on to time t, which is not before the one `needed`.
  DEVICE Choice choose(int g, Words t) {
    t_ = t;
    const Words limit = t_ + delay_[g], *whens = when_, *priority = priority_;
    Words best = Words{} - 1, winner = {};
#pragma GCC unroll 4
    for (const i32 *live = live_, *end = live + live_count_; live < end; ++live, ++whens)
      offer_where_at_most(*whens, limit, at(priority, scaled_of(live)), *whens | *live, best,
                          winner);
    return {Words(UnsignedWords(winner) / entry_of(1)), winner & 0xFFFF};
  }

  DEVICE void place(const u16* activities, const u16* finishes) {
    i32 *finish = reinterpret_cast<i32*>(finish_), *placed = placed_;
    i32* earlier = pinned(reinterpret_cast<i32*>(&earlier_));
    activities = pinned(activities), finishes = pinned(finishes);
#pragma GCC unroll 16
    for (long lane = 0; lane < WORD_LANES; ++lane) {
      const long j = activities[lane];
      finish[j * WORD_LANES + lane] = finishes[lane];
      earlier[lane] = placed[j]++;
      in_order();
    }
    // The first and the last lane to place an activity change what is live.
    for (u32 firsts = lanes_equal(earlier_, 0); firsts; firsts &= firsts - 1)
      release(activities[lowest_bit(firsts)]);
    for (u32 lasts = lanes_equal(earlier_, WORD_LANES - 1); lasts; lasts &= lasts - 1)
      retire(activities[lowest_bit(lasts)]);
  }

  // An entry of a table, by a scaled activity number.
  template <class T>
  static DEVICE const T& at(const T* table, long scaled) {
    static_assert(sizeof(T) % SCALE == 0);
    return *reinterpret_cast<const T*>(reinterpret_cast<const u8*>(table) +
                                       scaled * (sizeof(T) / SCALE));
  }

 private:
  static constexpr int NEVER = 1 << 30;

  struct alignas(8) Links {
    u16 before[INLINE_LINKS];
  };

  // An entry of the live list leaves its low half free for a time.
  static constexpr int entry_of(int j) { return j * SCALE << 16; }
  static DEVICE long scaled_of(const i32* entry) { return reinterpret_cast<const u16*>(entry)[1]; }

  // Of times that are NEVER or more, or else fit 15 bits. SSE2 has a maximum of halves alone.
  static DEVICE Words later(Words a, Words b) {
    typedef short Halves __attribute__((vector_size(sizeof(Words))));
    return VECTOR_BITS > 128 ? lanewise_max(a, b) : Words(lanewise_max(Halves(a), Halves(b)));
  }

  // Notes when each live activity can start, and returns the soonest.
  template <bool DENSE, class When>
  DEVICE Words survey(When when) const {
    const Words* finish = finish_;
    const Links* links = links_;
    Words soonest = Words{} + NEVER, *whens = when_;
    for (const i32 *live = live_, *end = live + live_count_; live < end; ++live, ++whens) {
      const long scaled = scaled_of(live);
      // An activity's own finish shuts it out once it is placed.
      Words ready = at(finish, scaled) ^ NEVER;
      for (int p = 0; p < INLINE_LINKS; ++p)
        ready = later(ready, at(finish, at(links, scaled).before[p]));
      if (DENSE) {
        const i32* range = tables_.first_link + scaled / SCALE;
        for (const u16 *link = tables_.links + range[0], *last = tables_.links + range[1];
             link < last; ++link)
          ready = later(ready, finish[*link]);
      }
      soonest = lanewise_min(soonest, *whens = when(scaled, ready));
    }
    return soonest;
  }

  // The live list stays sorted, so that the lowest index wins a tie. 0 and NEVER pad its ends.
  DEVICE void release(int j) {
    const Activity& mirrored = tables_.activities[n_ + j];
    for (int i = 0; i < mirrored.before_count; ++i) {
      const int successor = predecessor(tables_, mirrored, n_ + j, i);
      if (--pending_[successor]) continue;
      const Words entry = Words{} + entry_of(successor);
      for (i32* at = live_ + live_count_++ / WORD_LANES * WORD_LANES; at >= live_; at -= WORD_LANES)
        store(at, lanewise_min(load<Words>(at), lanewise_max(load<Words>(at - 1), entry)));
    }
  }

  DEVICE void retire(int j) {
    for (i32 *at = live_, *end = live_ + live_count_--; at < end; at += WORD_LANES)
      store(at, load<Words>(at) < entry_of(j) ? load<Words>(at) : load<Words>(at + 1));
  }

  Words t_, earlier_;
  const Tables& tables_;
  int n_, live_count_ = 0;
  bool dense_ = false;
  Words* finish_;  // NEVER until placed
  Words *priority_, *delay_, *when_;
  Links* links_;
  i32* live_;
  i32* pending_;  // the predecessors that no lane has placed
  i32* placed_;   // in how many lanes
};

}  // namespace rcpsp::TARGET

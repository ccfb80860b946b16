// The choice of a priority pass's next activity, with one individual in each of 16 lanes. It
// visits the activities that may be a candidate in any lane, so all lanes look at the same
// activity at once and nothing is sorted or gathered.
#pragma once
#include "../../common/profiles.h"
#include "../lanes/priorities.h"
#include "../lanes/rows.h"
#include "../simd/survey_vectors.h"

namespace rcpsp::TARGET {

class CandidateSelector {
 public:
  // Where many activities can run side by side, too few of those visited are a candidate in a
  // given lane.
  static bool suits(const Tables& tables) {
    // In activities. The last is the total duration over the critical path.
    constexpr int LARGE = 640, VERY_LARGE = 2000, SIDE_BY_SIDE = 32;
    if (tables.horizon >= NEVER) return false;
    if (tables.n <= LARGE) return true;
    return tables.n <= VERY_LARGE && tables.horizon / SIDE_BY_SIDE <= tables.critical_path;
  }

  static constexpr int NEVER = 1 << 15;

  // Activity numbers are kept times this, which an address can scale to any table.
  static constexpr int SCALE = sizeof(Wide) / 8;

  struct Choice {
    Shorts activity;
    Wide note;
  };

  CandidateSelector(const Tables& tables, Arena& arena, int scheme, float delay_scale)
      : tables_(tables),
        scheme_(scheme),
        delay_scale_(delay_scale),
        n_(tables.n),
        finish_(arena.take<Shorts>(padded_rows(n_ + 1))),
        priority_(arena.take<Wide>(n_)),
        delay_(arena.take<Wide>(n_)),
        notes_(arena.take<Wide>(n_)),
        links_(arena.take<Links>(n_)),
        live_(arena.take<u16>(n_ + 3 * SURVEYED) + SURVEYED),
        pending_(arena.take<i32>(n_)),
        placed_(arena.take<u16>(n_)) {
    for (int j = 0; j < n_; ++j) {
      for (int p = 0; p < INLINE_LINKS; ++p)
        links_[j].before[p] = u16(tables.activities[j].before[p] * SCALE);
      dense_ |= tables.activities[j].before_count > INLINE_LINKS;
    }
  }

  const Shorts* finishes() const { return finish_; }  // by activity
  const Wide& delay(int step) const { return delay_[step]; }

  // Takes a row of valid genes for each lane.
  void begin(const u32* const* genes) {
    const int n = n_;
    for (int part = 0; part < SURVEY_PARTS; ++part) {
      const u32* const* rows = genes + part * WORD_LANES;
      read_priorities(tables_, scheme_, rows, priority_->parts + part, SURVEY_PARTS);
      if (is_parameterized(scheme_)) interleave(rows, n, n, delay_->parts + part, SURVEY_PARTS);
    }
    const auto delay_of = [scale = delay_scale_](Words gene) {
      return __builtin_convertvector(Floats(gene) * scale, Words);
    };
    for (int g = 0; g < n; ++g)
      delay_[g] = is_parameterized(scheme_) ? by_parts(delay_of, delay_[g]) : Wide{};
    fill<u16>(live_, n + 2 * SURVEYED, NEVER);
    live_[-1] = 0;
    live_count_ = 0;
    for (int j = 0; j < n; ++j) {
      finish_[j] = Shorts{} + u16(NEVER);
      placed_[j] = 0;
      pending_[j] = tables_.activities[j].before_count;
      if (pending_[j]) continue;
      live_[live_count_] = u16(j * SCALE);
      live_count_ += 1;
    }
    finish_[n] = Shorts{};
  }

  // Keeps a note of each live activity: `measure(j * SCALE, ready)`, where `ready` is NEVER or more
  // in the lanes in which j is no candidate.
  template <class Measure>
  DEVICE void survey(Measure measure) {
    dense_ ? take_notes<true>(measure) : take_notes<false>(measure);
  }

  // The activity of highest priority among those whose note `is_open`.
  template <class IsOpen>
  DEVICE Choice choose(IsOpen is_open) const {
    const Wide *note = notes_, *priority = priority_;
    Wide best = Wide::all(-1), entries = {}, its_note = {};
#pragma GCC unroll 2
    for (const u16 *live = live_, *end = live + live_count_; live < end; ++live, ++note) {
      const auto gains = offer(is_open(*note), at(priority, *live), best);
      // Reading the next entry too makes this one load, and its half is dropped below.
      entries = either(gains, Wide::all(load<i32>(live)), entries);
      its_note = either(gains, *note, its_note);
    }
    return {narrowed(entries & Wide::all(0xFFFF)) / SCALE, its_note};
  }

  // Notes that each lane has placed its activity j, until `finish_of(lane, j)`.
  template <class Finish>
  DEVICE void place(const u16* activities, Finish finish_of) {
    u16 *finish = reinterpret_cast<u16*>(finish_), *placed = placed_;
    u16* earlier = pinned(reinterpret_cast<u16*>(&earlier_));
    activities = pinned(activities);
    last_placed_ = activities;
#pragma GCC unroll 16
    for (long lane = 0; lane < SURVEYED; ++lane) {
      const long j = activities[lane];
      finish[j * SURVEYED + lane] = u16(finish_of(lane, j));
      const u16 lanes_before = placed[j];
      placed[j] = lanes_before + 1;
      earlier[lane] = lanes_before;
      in_order();
    }
  }

  // Comes between `place` and the next survey: the first and the last lane to place an activity
  // change what is live.
  DEVICE void update_candidates() {
    const u32 changes = lanes_set(earlier_ == 0, earlier_ == SURVEYED - 1);
    for_each_bit(u16(changes), [&](long lane) { release(last_placed_[lane]); });
    for_each_bit(changes >> SURVEYED, [&](long lane) { retire(last_placed_[lane]); });
  }

  // An entry of a table, by a scaled activity number.
  template <class T>
  static DEVICE const T& at(const T* table, long scaled) {
    static_assert(sizeof(T) % SCALE == 0);
    return *reinterpret_cast<const T*>(reinterpret_cast<const u8*>(table) +
                                       scaled * (sizeof(T) / SCALE));
  }

 private:
  struct alignas(8) Links {
    u16 before[INLINE_LINKS];
  };

  template <bool DENSE, class Measure>
  DEVICE void take_notes(Measure& measure) {
    const Shorts* finish = finish_;
    const Links* links = links_;
    Wide* note = notes_;
#pragma GCC unroll 2
    for (const u16 *live = live_, *end = live + live_count_; live < end; ++live, ++note) {
      const long scaled = *live;
      // An activity's own finish shuts it out once it is placed.
      Shorts ready = at(finish, scaled) ^ u16(NEVER);
      for (int p = 0; p < INLINE_LINKS; ++p)
        ready = lanewise_max(ready, at(finish, at(links, scaled).before[p]));
      if (DENSE) {
        const i32* range = tables_.first_link + scaled / SCALE;
        for (const u16 *link = tables_.links + range[0], *last = tables_.links + range[1];
             link < last; ++link)
          ready = lanewise_max(ready, finish[*link]);
      }
      *note = measure(scaled, ready);
    }
  }

  // The live list stays sorted, so that the lowest index wins a tie. 0 and NEVER pad its ends.
  DEVICE void release(int j) {
    const Activity& mirrored = tables_.activities[n_ + j];
    for (int i = 0; i < mirrored.before_count; ++i) {
      const int successor = predecessor(tables_, mirrored, n_ + j, i);
      pending_[successor] -= 1;
      if (pending_[successor]) continue;
      const Shorts entry = Shorts{} + u16(successor * SCALE);
      u16* last_vector = live_ + live_count_ / SURVEYED * SURVEYED;
      live_count_ += 1;
      for (u16* at = last_vector; at >= live_; at -= SURVEYED)
        store(at, lanewise_min(load<Shorts>(at), lanewise_max(load<Shorts>(at - 1), entry)));
    }
  }

  DEVICE void retire(int j) {
    const u16* end = live_ + live_count_;
    live_count_ -= 1;
    for (u16* at = live_; at < end; at += SURVEYED)
      store(at, load<Shorts>(at) < u16(j * SCALE) ? load<Shorts>(at) : load<Shorts>(at + 1));
  }

  Shorts earlier_;  // how many lanes had placed each lane's last activity before it
  const u16* last_placed_ = nullptr;
  const Tables& tables_;
  int scheme_;
  float delay_scale_;
  int n_, live_count_ = 0;
  bool dense_ = false;
  Shorts* finish_;  // NEVER until placed
  Wide *priority_, *delay_;
  Wide* notes_;  // in the order of `live_`
  Links* links_;
  u16* live_;     // the activities that may be a candidate in some lane, times SCALE
  i32* pending_;  // the predecessors that no lane has placed
  u16* placed_;   // in how many lanes
};

}  // namespace rcpsp::TARGET

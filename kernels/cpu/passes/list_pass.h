// List passes with one individual in each lane of a vector. All lanes place their g-th activity
// together, so no branch depends on a single individual.
#pragma once
#include <cstddef>

#include "../lanes/network.h"
#include "../lanes/profiles.h"
#include "../lanes/waits.h"
#if VECTOR_BITS == 512
#include "bit_plane_profile.h"
#include "predecessor_masks.h"
#endif

namespace rcpsp::TARGET {

class ListPass {
 public:
  static bool suits(const Tables& tables) {
#if VECTOR_BITS == 512
    if (BitPlaneProfile::suits(tables)) return true;
#endif
    return LaneProfiles::suits(tables);
  }

  // `profiles` is null if they do not suit the instance.
  ListPass(const Tables& tables, Arena& arena, const LaneNetwork& network, LaneProfiles* profiles)
      : tables_(tables),
        network_(network),
        profiles_(profiles),
        waits_(tables.timed ? arena.make<LaneWaits>(tables, arena, network) : nullptr),
        padded_(padded_rows(tables.n)),
        queue_(arena.take<u32>(LANES * (tables.n / LaneNetwork::BUNDLED + 2))),
        modes_(tables.mode_slots ? arena.take<Row>(padded_) : nullptr),
        order_(arena.take<Row>(padded_)),
        finish_(arena.take<Row>(padded_ + 1)) {
    for (int g = 0; g < padded_; ++g) order_[g] = {};
#if VECTOR_BITS == 512
    if (BitPlaneProfile::suits(tables)) planes_ = arena.make<BitPlaneProfile>(tables, arena);
    if (PredecessorMasks::suit(tables) && !waits_)
      masks_ = arena.make<PredecessorMasks>(tables, arena);
#endif
  }

  // Fewer lists than this are quicker one by one. Bit planes always pay for all lanes.
  int fewest() const {
    constexpr int WITH_PROFILES = 3, WITH_PLANES = LANES / 3;
    return profiles_ ? WITH_PROFILES : WITH_PLANES;
  }

  // The lanes that a pass runs, if `count` are wanted. It reads the lists of `padded_rows` of them.
  int width_for(int count) const {
#if VECTOR_BITS == 512
    // Bit planes and masks cost the same however few lanes are in use.
    if (masks_ || (planes_ && (!profiles_ || count > HALF))) return LANES;
#endif
    return round_up(count, LANE_GROUP);
  }

  // A row of slots for each lane, `stride` apart, for the pass to come.
  void take_modes(const u16* modes, int stride, int width) {
    rows_to_lanes(modes, stride, width, padded_, modes_);
  }

  // Runs `width` lists that lie `stride` apart. A list that is no precedence-feasible permutation
  // of numbers below n gets the makespan INVALID. `upcoming` is null, or where the next LANES rows
  // of a population probably begin: they are fetched into the cache meanwhile. With times it
  // follows the minimal lags alone, mirrors the deadlines about `ends`, and returns the latest
  // finishes.
  void pass(const u16* orders, int stride, int width, const int* directions, const int* ends,
            int* makespans, const u32* upcoming) {
    width_ = width;
    rows_to_lanes(orders, stride, width, padded_, order_);
    clear(directions);
    const auto fetch_ahead = [upcoming](int g, Row&) {
      constexpr int WORDS_PER_LINE = 16;
      for (int i = 0; upcoming && i < LANES; i += WORDS_PER_LINE)
        __builtin_prefetch(upcoming + g * LANES + i, 0, 2);
    };
    const auto ignore = [](const Row&, const Row&) {};
    if (waits_) {
      for (int i = 0; i < LANES; ++i) mirrors_[i] = u16(i < width && directions[i] ? ends[i] : 0);
      tables_.dense ? scan<true, true>(fetch_ahead, ignore)
                    : scan<false, true>(fetch_ahead, ignore);
    } else {
      tables_.dense ? scan<true>(fetch_ahead, ignore) : scan<false>(fetch_ahead, ignore);
    }
    find_makespans(makespans);
  }

  // Runs LANES forward passes that build their lists: `choose(g, activities)` fills in each step,
  // and `placed(activities, finishes)` hears how it went.
  template <class Choose, class Placed>
  void chosen_pass(Choose choose, Placed placed, u16* orders, int stride, int* makespans) {
    const int directions[LANES] = {};
    width_ = LANES;
    clear(directions);
    tables_.dense ? scan<true>(choose, placed) : scan<false>(choose, placed);
    find_makespans(makespans);
    lanes_to_rows(order_, LANES, padded_, orders, stride);
  }

  // During a pass, raises each lane's time to its least finish that is not before it. The
  // subtraction wraps the earlier ones around.
  DEVICE void raise_to_finishes(Row& times) const {
    Column from[COLUMNS], soonest[COLUMNS];
    for (int c = 0; c < COLUMNS; ++c) {
      from[c] = times.column(c);
      soonest[c] = ~Column{};
    }
#pragma GCC unroll 4
    for (const Row *row = finish_, *last = row + tables_.n; row <= last; ++row)
      for (int c = 0; c < COLUMNS; ++c)
        soonest[c] = lanewise_min(soonest[c], row->column(c) - from[c]);
    for (int c = 0; c < COLUMNS; ++c) times.set_column(c, soonest[c] + from[c]);
  }

  template <class Time>
  void copy_finishes(Time* finishes, int stride) const {
    lanes_to_rows(finish_, width_, padded_, finishes, stride);
  }

 private:
  static constexpr u16 UNPLACED = 0xFFFF;

  void clear(const int* directions) {
    for (int i = 0; i < LANES; ++i)
      first_record_[i] = u16(i < width_ ? directions[i] * tables_.n : 0);
    faulty_ = {};
    for (int j = 0; j < tables_.n; ++j) finish_[j].set_all(UNPLACED);
    finish_[tables_.n] = {};
#if VECTOR_BITS == 512
    if (masks_) masks_->clear();
    if (is_in_planes()) return planes_->clear();
#endif
    profiles_->clear(width_);
  }

  template <bool DENSE, bool TIMED = false, class Choose, class Placed>
  void scan(Choose choose, Placed placed) {
    for (int g = 0, n = tables_.n; g < n; ++g) {
      choose(g, order_[g]);
      look_up<DENSE, TIMED>(order_[g]);
      // The step before is completed only now, while its finishes and these records reach the
      // cache.
      if (g && !is_in_planes()) profiles_->occupy_all(placing_);
      TIMED ? start_after_waits<DENSE>() : start_when_ready<DENSE>(order_[g]);
      catch_faults();
      if (TIMED) make_room_for_starts();
      find_starts();
      note_finishes<DENSE>(order_[g]);
      placed(order_[g], ends_);
    }
  }

  // Reads the record of each lane's activity.
  template <bool DENSE, bool TIMED>
  DEVICE void look_up(const Row& activities) {
    Row addresses, slots = {};
    if (const Row* modes = modes_)
      for_each_lane(width_, [&](long i) { slots[i] = modes[activities[i]][i]; });
    for (int c = 0; c < COLUMNS; ++c) {
      Column index = activities.column(c) + first_record_.column(c);
      if (modes_) index += slots.column(c) * u16(2 * tables_.n);
      addresses.set_column(c, index * u16(LaneNetwork::ADDRESS_STEP));
    }
    // Only a dense network needs `bundle`, and the activity is known.
    constexpr int BYTES = DENSE ? offsetof(Record, activity) : offsetof(Record, bundle);
    constexpr int ROWS = BYTES / sizeof(u16);
    network_.look_up<ROWS>(addresses, width_, records_);
    if (TIMED) waits_->look_up(addresses, width_, wait_rows_);
  }

  // Sets each lane's start to the latest finish of its activity's predecessors.
  template <bool DENSE>
  DEVICE void start_when_ready([[maybe_unused]] const Row& activities) {
#if VECTOR_BITS == 512
    if (DENSE && masks_) {
      Row indices;
      indices.set_column(0, activities.column(0) + first_record_.column(0));
      masks_->find_ready(indices.lanes, placing_.start.lanes);
      return in_order();
    }
#endif
    // Scalar loads beat the gather instructions, even where no security fix has slowed those.
    const Row* finish = finish_;
    for_each_lane(width_, [&](long i) {
      const auto finish_of = [&](int p) {
        return pinned<u32>(at_offset(finish, records_.before[p][i])[i]);
      };
      static_assert(INLINE_LINKS == 3);
      placing_.start[i] = u16(greatest(greatest(finish_of(0), finish_of(1)), finish_of(2)));
    });
    if (DENSE) follow_bundles<false>();
  }

  // The same with times: each finish has its wait added, and no start comes before its release.
  template <bool DENSE>
  DEVICE void start_after_waits() {
    const Row* finish = finish_;
    for_each_lane(width_, [&](long i) {
      for (int p = 0; p < INLINE_LINKS; ++p)
        earlier_[p][i] = at_offset(finish, records_.before[p][i])[i];
    });
    for (int c = 0; c < COLUMNS; ++c) {
      const Column deadline = wait_rows_.deadline.column(c);
      const Column mirrored_deadline = lanewise_max(mirrors_.column(c), deadline) - deadline;
      Column ready = lanewise_max(wait_rows_.release.column(c), mirrored_deadline) + WAIT_BIAS;
      Column is_early = {};
      for (int p = 0; p < INLINE_LINKS; ++p) {
        ready = lanewise_max(ready, earlier_[p].column(c) + wait_rows_.wait[p].column(c));
        is_early |= Column(earlier_[p].column(c) == UNPLACED);
      }
      placing_.start.set_column(c, (ready - WAIT_BIAS) | is_early);
    }
    in_order();
    if (DENSE) follow_bundles<true>();
  }

  // One queue for all lanes' bundles leaves one branch to mispredict, and not one in each lane.
  template <bool TIMED>
  DEVICE void follow_bundles() {
    const LaneNetwork::Bundle* bundles = network_.bundles();
    const Row* finish = finish_;
    u32* end = queue_;
    const auto append = [&](u32 bundle, u32 lane) {
      *end = bundle << 16 | lane;
      advance_if(bundle != 0, end);
    };
    for_each_lane(width_, [&](long i) { append(records_.bundle[i], i); });
    for (const u32* item = queue_; item < end; ++item) {
      const LaneNetwork::Bundle& bundle = bundles[*item >> 16];
      const long i = u16(*item);
      int latest = placing_.start[i];
      for (int p = 0; p < LaneNetwork::BUNDLED; ++p) {
        const int other = at_offset(finish, bundle.before[p])[i];
        const int wait = TIMED && other != UNPLACED ? waits_->bundles()[*item >> 16].wait[p] : 0;
        latest = greatest(latest, other + wait);
      }
      placing_.start[i] = u16(latest);
      append(bundle.next, u32(i));
    }
    in_order();
  }

  // A lane with a predecessor that is not placed yet is marked as faulty, and goes on from time 0.
  DEVICE void catch_faults() {
    for (int c = 0; c < COLUMNS; ++c) {
      const Column ready = placing_.start.column(c);
      const Column is_early = Column(ready == UNPLACED);
      faulty_.set_column(c, faulty_.column(c) | is_early);
      placing_.start.set_column(c, ready & ~is_early);
    }
  }

  DEVICE void make_room_for_starts() {
#if VECTOR_BITS == 512
    if (is_in_planes()) return planes_->make_room(placing_.start);
#endif
    profiles_->make_room(placing_.start);
  }

  // Delays each lane's start until its activity fits.
  DEVICE void find_starts() {
#if VECTOR_BITS == 512
    if (is_in_planes()) return planes_->place(records_, placing_.start);
#endif
    for (int h = 0; h < 2; ++h) records_.copy_needs(h, placing_);
    in_order();
    profiles_->find_starts(placing_);
  }

  template <bool DENSE>
  DEVICE void note_finishes(const Row& activities) {
    for (int c = 0; c < COLUMNS; ++c) {
      records_.activity.set_column(c, activities.column(c) * LANES);
      ends_.set_column(c, placing_.start.column(c) + records_.duration.column(c));
    }
    if (!is_in_planes()) profiles_->make_room(ends_);
    Row* finish = finish_;
    in_order();
    for_each_lane(width_, [&](long i) { at_offset(finish, records_.activity[i])[i] = ends_[i]; });
#if VECTOR_BITS == 512
    if (DENSE && masks_) masks_->place(activities.lanes, ends_.lanes);
#endif
  }

  // A repeated activity leaves another one UNPLACED.
  void find_makespans(int* makespans) const {
    Row latest;
    for (int h = 0; h < 2; ++h) {
      Shorts found = faulty_.half(h);
      for (int j = 0; j < tables_.n; ++j) found = lanewise_max(found, finish_[j].half(h));
      latest.set_half(h, found);
    }
    for (int i = 0; i < width_; ++i) makespans[i] = latest[i] == UNPLACED ? INVALID : latest[i];
  }

  DEVICE bool is_in_planes() const {
#if VECTOR_BITS == 512
    return planes_ && width_ == LANES;
#else
    return false;
#endif
  }

  // The step under way:
  RecordRows records_ = {};
  Placing placing_ = {};
  Row ends_;
  WaitRows wait_rows_ = {};
  Row earlier_[INLINE_LINKS] = {};  // with times, the finishes of the predecessors

  Row first_record_;  // of each lane's direction
  Row mirrors_;       // with times, the end about which each lane's pass is mirrored, or 0
  Row faulty_;        // UNPLACED or 0
  const Tables& tables_;
  const LaneNetwork& network_;
  LaneProfiles* profiles_;
  const LaneWaits* waits_;  // or null
  int padded_, width_ = 0;
  u32* queue_;
  Row* modes_;   // by activity, or null
  Row* order_;   // by position
  Row* finish_;  // by activity
#if VECTOR_BITS == 512
  BitPlaneProfile* planes_ = nullptr;
  PredecessorMasks* masks_ = nullptr;
#endif
};

}  // namespace rcpsp::TARGET

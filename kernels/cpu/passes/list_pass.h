// List passes with one individual in each lane of a vector. All lanes place their g-th activity
// together, so no branch depends on a single individual.
#pragma once
#include "../simd/transpose.h"
#include "byte_profile.h"
#if VECTOR_BITS == 512
#include "bit_plane_profile.h"
#include "predecessor_masks.h"
#endif

namespace rcpsp::TARGET {

class ListPass {
 public:
  static constexpr int MOST_ACTIVITIES = 2000;

  // Times and table offsets must fit 16 bits.
  static bool suit(const Tables& tables) {
    if (!tables.bytewise || tables.n > MOST_ACTIVITIES || i64(tables.n) * tables.longest >= 65000)
      return false;
    if (tables.n * tables.slots > 16000 || tables.first_link[2 * tables.n] > 200000) return false;
#if VECTOR_BITS == 512
    if (BitPlaneProfile::suits(tables)) return true;
#endif
    return ByteProfile::suits(tables);
  }

  ListPass(const Tables& tables, Arena& arena)
      : tables_(tables),
        padded_(round_up(tables.n, 8)),
        records_(arena.take<Record>(variant_count(tables) + tables.n)),
        bundles_(arena.take<Bundle>(tables.first_link[2 * tables.n] / BUNDLED + 2 * tables.n + 1)),
        queue_(arena.take<u32>(LANES * (tables.n / BUNDLED + 2))),
        modes_(tables.slots ? arena.take<u16>(padded_ * LANES) : nullptr),
        order_(arena.take<u16>(padded_ * LANES)),
        finish_(arena.take<u16>((padded_ + 1) * LANES)) {
#if VECTOR_BITS == 512
    if (BitPlaneProfile::suits(tables))
      bits_ = new (arena.take<BitPlaneProfile>(1)) BitPlaneProfile(tables, arena);
    else
#endif
      bytes_ = new (arena.take<ByteProfile>(1)) ByteProfile(tables, arena);
#if VECTOR_BITS == 512
    if (PredecessorMasks::suit(tables))
      masks_ = new (arena.take<PredecessorMasks>(1)) PredecessorMasks(tables, arena);
#endif
    const int n = tables.n;
    for (int i = 0, count = 1; i < variant_count(tables) + n; ++i) {
      const Activity& activity = tables.activities[i];
      Record& record = records_[i];
      record.demand = tables.byte_demand[i - i / n % 2 * n];
      record.duration = u16(activity.duration);
      for (int p = 0; p < INLINE_LINKS; ++p) record.before[p] = u16(activity.before[p] * LANES);
      record.bundle = i < 2 * n ? 0 : records_[i - 2 * n].bundle;
      if (i >= 2 * n) continue;
      for (int k = tables.first_link[i], end = tables.first_link[i + 1]; k < end; dense_ = true) {
        Bundle& bundle = bundles_[count];
        for (u16& row : bundle.before) row = u16((k < end ? tables.links[k++] : n) * LANES);
        bundle.next = record.bundle, record.bundle = u16(count++);
      }
    }
  }

  // A row of slots for each lane, `stride` apart, for the passes to come.
  void take_modes(const u16* modes, int stride) {
    transpose(modes, stride, modes_, LANES, LANES, padded_);
  }

  // Runs LANES lists that lie `stride` apart. A list that is no precedence-feasible permutation
  // of numbers below n gets the makespan INVALID. `upcoming` is null, or where the next LANES rows
  // of a population probably begin: they are fetched into the cache meanwhile.
  void pass(const u16* orders, int stride, const int* directions, int* makespans,
            const u32* upcoming) {
    for (int g = 0; g < padded_; g += 8)
      for (int first = 0; first < LANES; first += sizeof(Column) / 2) {
        Column columns[8];
        read_columns([&](int i) { return orders + (first + i) * stride + g; }, columns);
        for (int i = 0; i < 8; ++i) store(order_ + (g + i) * LANES + first, columns[i]);
      }
    const auto nothing = [](auto...) {};
    const auto look_ahead = [upcoming](int g, u16*) {
      if (upcoming)
        for (int i = 0; i < LANES; i += 16) __builtin_prefetch(upcoming + g * LANES + i, 0, 2);
    };
    dense_ ? scan<true>(directions, makespans, look_ahead, nothing)
           : scan<false>(directions, makespans, look_ahead, nothing);
  }

  // Runs forward passes that build their lists: `choose(g, activities)` fills in each step, and
  // `placed(activities, finishes)` hears how it went.
  template <class Choose, class Placed>
  void chosen_pass(Choose choose, Placed placed, u16* orders, int stride, int* makespans) {
    const int directions[LANES] = {};
    dense_ ? scan<true>(directions, makespans, choose, placed)
           : scan<false>(directions, makespans, choose, placed);
    transpose(order_, LANES, orders, stride, padded_, LANES);
  }

  // During a pass, raises each lane's time to its least finish that is not before it. The
  // subtraction wraps the earlier ones around, and the bias lets the minimum be a signed one.
  DEVICE void raise_to_finishes(u16* times) const {
    typedef short Signed __attribute__((vector_size(sizeof(Column))));
    constexpr int WIDTH = sizeof(Column) / 2, PARTS = LANES / WIDTH;
    Column from[PARTS];
    Signed soonest[PARTS];
    for (int h = 0; h < PARTS; ++h)
      from[h] = load<Column>(times + h * WIDTH) + 0x8000, soonest[h] = Signed{} + 0x7FFF;
#pragma GCC unroll 4
    for (const u16 *row = finish_, *last = row + tables_.n * LANES; row <= last; row += LANES)
      for (int h = 0; h < PARTS; ++h)
        soonest[h] = lanewise_min(soonest[h], Signed(load<Column>(row + h * WIDTH) - from[h]));
    for (int h = 0; h < PARTS; ++h) store(times + h * WIDTH, Column(soonest[h]) + from[h]);
  }

  template <class Time>
  void copy_finishes(Time* finishes, int stride) const {
    transpose(finish_, LANES, finishes, stride, padded_, LANES);
  }

 private:
  static constexpr int HALF = LANES / 2;
  static constexpr u16 UNPLACED = 0xFFFF;

  struct alignas(16) Record {
    u32 demand;
    u16 duration;
    u16 before[INLINE_LINKS];  // offsets of rows of `finish_`
    u16 bundle;                // the first with further predecessors, or 0
  };

  static constexpr int BUNDLED = 4;

  struct Bundle {
    u16 before[BUNDLED], next;
  };

  template <class Action>
  DEVICE void on_profile(Action action) {
#if VECTOR_BITS == 512
    if (bits_) return action(*bits_);
#endif
    action(*bytes_);
  }

  // Looks up each lane's activity, and starts it when its predecessors have finished.
  template <bool DENSE>
  DEVICE Step fetch(const u16* order, const Shorts (&first_record)[2], Shorts (&faulty)[2]) const {
    constexpr int FIELDS = 3 + INLINE_LINKS + DENSE;
    // After the offsets, a row per 16 bits of a record. `before` is then replaced by finishes.
    struct alignas(Column) {
      Shorts offset[2], demand[2][2], duration[2], before[INLINE_LINKS][2], bundle[2];
    } stage;
    for (int h = 0; h < 2; ++h)
      stage.offset[h] = (load<Shorts>(order + h * HALF) + first_record[h]) * 2;
    if (const u16* modes = modes_) {
      Shorts slots[2];
      u16* own = pinned(reinterpret_cast<u16*>(slots));
#pragma GCC unroll 32
      for (long i = 0; i < LANES; ++i) own[i] = modes[order[i] * LANES + i], in_order();
      for (int h = 0; h < 2; ++h) stage.offset[h] += slots[h] * u16(4 * tables_.n);
    }
    const u64* records = reinterpret_cast<const u64*>(records_);
    const u16* finish = finish_;
    u16 *staged = pinned(reinterpret_cast<u16*>(&stage)), *before = staged + 4 * LANES;
    in_order();
#pragma GCC unroll 2
    for (int first = 0; first < LANES; first += sizeof(Column) / 2) {
      Column columns[8];
      read_columns([&](int i) { return records + staged[first + i]; }, columns);
      for (int f = 0; f < FIELDS; ++f) store(staged + (1 + f) * LANES + first, columns[f]);
    }
    in_order();
#if VECTOR_BITS == 512
    if (DENSE && masks_) {
      Shorts records[2];
      for (int h = 0; h < 2; ++h) records[h] = load<Shorts>(order + h * HALF) + first_record[h];
      masks_->find_ready(reinterpret_cast<const u16*>(records), before);
      return step_of<1>(stage, faulty);
    }
#endif
    // Scalar loads beat the gather instructions, even where no security fix has slowed those.
    // Unrolling the outer loop too measured slower.
#pragma GCC unroll 1
    for (u16* row = before; row < before + INLINE_LINKS * LANES; row += LANES)
#pragma GCC unroll 32
      for (long i = 0; i < LANES; ++i) {
        row[i] = finish[row[i] + i];
        in_order();
      }
    if (DENSE) {
      // One queue for all lanes' bundles leaves one branch to mispredict, and not one in each lane.
      const Bundle* bundles = bundles_;
      u32* end = queue_;
      const auto append = [&](u32 bundle, u32 lane) {
        *end = bundle << 16 | lane, end += bundle != 0;
      };
#pragma GCC unroll 32
      for (int i = 0; i < LANES; ++i) append(before[INLINE_LINKS * LANES + i], i);
      for (const u32* item = queue_; item < end; ++item) {
        const Bundle& bundle = bundles[*item >> 16];
        const long i = u16(*item);
        u32 latest = before[i];
        for (const long row : bundle.before) latest = greatest<u32>(latest, finish[row + i]);
        before[i] = u16(latest);
        append(bundle.next, u32(i));
      }
    }
    return step_of<INLINE_LINKS>(stage, faulty);
  }

  template <int FINISHES, class Stage>
  static DEVICE Step step_of(const Stage& stage, Shorts (&faulty)[2]) {
    in_order();
    Step step;
    for (int h = 0; h < 2; ++h) {
      step.demand[0][h] = stage.demand[0][h], step.demand[1][h] = stage.demand[1][h];
      step.duration[h] = stage.duration[h];
      Shorts ready = stage.before[0][h];
      for (int p = 1; p < FINISHES; ++p) ready = lanewise_max(ready, stage.before[p][h]);
      const Shorts early = Shorts(ready == UNPLACED);
      faulty[h] |= early;
      step.start[h] = ready & ~early;
    }
    return step;
  }

  template <bool DENSE, class Choose, class Placed>
  void scan(const int* directions, int* makespans, Choose choose, Placed placed) {
    const int n = tables_.n;
    on_profile([](auto& profile) { profile.clear(); });
#if VECTOR_BITS == 512
    if (DENSE && masks_) masks_->clear();
#endif
    Shorts first_record[2], faulty[2] = {};
    for (int i = 0; i < LANES; ++i) first_record[i / HALF][i % HALF] = u16(directions[i] * n);
    fill(finish_, n * LANES, UNPLACED);
    fill<u16>(finish_ + n * LANES, LANES, 0);

    for (int g = 0; g < n; ++g) {
      u16* order = order_ + g * LANES;
      choose(g, order);
      Step step = fetch<DENSE>(order, first_record, faulty);
      on_profile([&](auto& profile) { profile.place(step); });

      struct {
        Shorts row[2], finish[2];
      } stage;
      for (int h = 0; h < 2; ++h)
        stage.row[h] = load<Shorts>(order + h * HALF) * LANES,
        stage.finish[h] = step.start[h] + step.duration[h];
      const u16* staged = pinned(reinterpret_cast<u16*>(&stage));
      u16* finish = finish_;
      in_order();
#pragma GCC unroll 32
      for (long i = 0; i < LANES; ++i) finish[staged[i] + i] = staged[LANES + i];
#if VECTOR_BITS == 512
      if (DENSE && masks_) masks_->place(order, staged + LANES);
#endif
      placed(order, staged + LANES);
    }

    // A repeated activity leaves another one UNPLACED.
    for (int j = 0; j < n; ++j)
      for (int h = 0; h < 2; ++h)
        faulty[h] = lanewise_max(faulty[h], load<Shorts>(finish_ + j * LANES + h * HALF));
    for (int i = 0; i < LANES; ++i) {
      const int makespan = faulty[i / HALF][i % HALF];
      makespans[i] = makespan == UNPLACED ? INVALID : makespan;
    }
  }

  const Tables& tables_;
  int padded_;
  bool dense_ = false;
  Record* records_;  // [slot][direction][n]
  Bundle* bundles_;
  u32* queue_;
  u16* modes_;   // [activity][lane], or null
  u16* order_;   // [position][lane]
  u16* finish_;  // [activity][lane]
  ByteProfile* bytes_ = nullptr;
#if VECTOR_BITS == 512
  BitPlaneProfile* bits_ = nullptr;
  PredecessorMasks* masks_ = nullptr;
#endif
};

}  // namespace rcpsp::TARGET

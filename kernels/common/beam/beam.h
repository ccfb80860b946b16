// A beam search for an activity list. It takes many partial schedules through time together. Each
// step extends them by all choices of what to start now, and keeps the most valuable.
//
// A partial schedule's value is the price of the work that it has done, plus a little for being
// ahead of the guide. A crew takes a beam, and each lane one partial schedule or one extension at a
// time.
#pragma once
#include "extensions.h"

namespace rcpsp::TARGET::beam {

template <bool SMALL>
class Beam {
 public:
  DEVICE Beam(const Tables& tables, const Beams& beams, u8* memory, const BeamProgress& progress)
      : tables_(tables),
        beams_(beams),
        guide_(tables, beams, memory),
        extensions_(beams, guide_),
        values_(extensions_.values()),
        kept_(guide_.template array<u16>(beams.space.picked)),
        trail_(guide_.template array<u32>(beams.space.trail)),
        now_(progress) {}

  DEVICE const BeamProgress& progress() const { return now_; }

  // Sets out from the empty schedule. `finish` and `length` are the guide's. One team does it.
  DEVICE void begin(int direction, const i32* finish, int length, const i32* prices) {
    guide_.adopt(direction, finish, length, prices);
    fill(seen(), 1 << beams_.seen_bits, 0);

    const Activity* activities = global(tables_.activities) + direction * guide_.size();
    const auto waits = [&](int j) { return activities[j].before_count; };
    const Partial<SMALL> empty(guide_, partials(0), 0);
    const auto store = [&](int field, int part, Set set) {
      if (leader()) empty.at(field, part) = set;
    };
    ROLLED
    for (int part = 0; part < guide_.parts(); ++part) {
      Set ready = set_where(part, guide_.size(), [](int) { return true; });
      store(WAITING, part, ready);
      store(RUNNING, part, Set{});
      ROLLED
      for (int plane = 0; plane < guide_.planes(); ++plane) {
        const Set digits = guide_.with_digit(plane, part, waits);
        store(PLANES + plane, part, digits);
        ready &= ~digits;
      }
      store(OPEN, part, ready);
    }
    u32 capacities = 0;
    for (int k = 0; k < RESOURCES; ++k) capacities |= u32(tables_.capacity[k]) << 8 * k;
    if (leader()) empty.head() = {0, 0, capacities, 0};
    sync();
  }

  // Takes steps until it has made so many placements in all. If it ends before that, it writes the
  // list and returns true.
  DEVICE bool run(int placements, u16* list) {
    int chosen = NOBODY;
    ROLLED
    while (uniform(chosen == NOBODY && now_.placements < placements)) chosen = step();
    if (uniform(chosen == NOBODY)) return false;
    write_list(chosen, list);
    return true;
  }

 private:
  static constexpr int NOBODY = NO_MAKESPAN;  // in place of a partial schedule

  DEVICE i32* seen() const { return guide_.template array<i32>(beams_.space.seen); }

  // Those of even and odd times take turns in two arrays.
  DEVICE Set* partials(int time) const {
    const int half = (beams_.space.extensions - beams_.space.partials) / 2;
    return guide_.template array<Set>(beams_.space.partials + time % 2 * half);
  }

  // Returns the partial schedule with which the beam ends, or NOBODY.
  DEVICE int step() {
    if (uniform(now_.placements > now_.allowed || now_.time == beams_.longest)) return best();
    const int count = extensions_.find(partials(now_.time), now_.size, now_.time);
    const int kept = drop_twins(keep_best(count));
    now_.placements += count;
    int starts = 0;
    EACH_IN_CREW (i, kept) starts += extensions_[kept_[i]].starts;
    if (uniform(now_.trail_size + crew_sum(starts) > beams_.trail_length)) return best();
    return move_on(kept);
  }

  // A value that at most `width` of the extensions reach, and nearly as many if ties allow. It is
  // the highest value if more than `width` have that.
  DEVICE int threshold(int count) const {
    constexpr int SHORTFALL = 16;  // It stops within this fraction of the width.
    const int width = now_.width;
    int low = NO_MAKESPAN, highest = -NO_MAKESPAN;
    EACH_IN_CREW (i, count) {
      low = least(low, values_[i]);
      highest = greatest(highest, values_[i]);
    }
    low = crew_min(low);
    highest = crew_max(highest);
    if (uniform(count <= width)) return low;
    int high = highest + 1;
    ROLLED
    for (int reached = 0; uniform(high - low > 1 && reached < width - width / SHORTFALL);) {
      const int middle = low + (high - low) / 2;
      int above = 0;
      EACH_IN_CREW (i, count) advance_if(values_[i] >= middle, above);
      above = crew_sum(above);
      const bool is_too_low = above > width;
      low = choose(is_too_low, middle, low);
      high = choose(is_too_low, high, middle);
      reached = choose(is_too_low, reached, above);
    }
    return least(high, highest);
  }

  DEVICE int keep_best(int count) {
    const int lowest = threshold(count);
    const int kept = crew_pick(0, count, kept_, [&](int i) { return values_[i] >= lowest; });
    return least(kept, now_.width);
  }

  // Different histories often lead to the same partial schedule, and would soon fill the beam. Such
  // twins have the same value, which others hardly ever have. Each kept extension enters a table by
  // its value, where the latest prevails. The entries of earlier steps are all lower.
  DEVICE int drop_twins(int count) {
    constexpr u32 GOLDEN = 0x9E3779B1;  // Multiplying by it spreads a word over its high bits.
    i32* table = seen();
    const int shift = WORD_BITS - beams_.seen_bits, before = now_.placements;
    const auto entry_for = [&](int index) { return table + (values_[index] * GOLDEN >> shift); };
    ROLLED
    for (int first = 0; first < count; first += crew_size()) {
      const int index = kept_[least(first + crew_lane(), count - 1)];
      if (first + crew_lane() < count) raise(entry_for(index), before + index);
      sync();
    }
    meet();
    int kept = 0;
    TIGHT_LOOP
    for (int first = 0; first < count; first += crew_size()) {
      const int index = kept_[least(first + crew_lane(), count - 1)];
      const int other = *entry_for(index) - before;
      const bool is_twin = (other != index) & (values_[other] == values_[index]);
      crew_append_if(first + crew_lane() < count && !is_twin, u16(index), kept_, kept);
    }
    meet();
    return kept;
  }

  // The kept extensions become the partial schedules of the next time. Returns the first that is
  // complete, or NOBODY.
  DEVICE int move_on(int count) {
    Set *parents = partials(now_.time), *children = partials(now_.time + 1);
    int complete = NOBODY;
    ROLLED
    for (int first = 0; first < count; first += crew_size()) {
      const int i = first + crew_lane();
      const int index = kept_[least(i, count - 1)];
      const int starts = i < count ? extensions_[index].starts : 0;
      const int entry = crew_reserve(starts, now_.trail_size);
      if (i < count && follow(index, entry, parents, {guide_, children, u32(i)}))
        complete = least(complete, i);
      sync();
    }
    now_.size = count;
    now_.time += 1;
    return crew_min(complete);
  }

  // Makes a partial schedule of an extension, and notes its starts on the trail from `entry` on.
  DEVICE bool follow(int index, u32 entry, Set* parents, const Partial<SMALL>& home) {
    const Extension own = extensions_[index];
    const Partial<SMALL> parent(guide_, parents, own.partial);
    Head head = {values_[index], own.rate, own.spare, parent.head().entry};
    Draft<SMALL> draft(guide_, parent, home);
    ROLLED
    for (Extension link = own; link.starts; link = extensions_[link.previous]) {
      draft.start(link.rank);
      trail_[entry] = head.entry << TRAIL_RANK_BITS | link.rank;
      head.entry = entry;
      entry += 1;
    }
    return draft.conclude(head);
  }

  // The first partial schedule of the highest value.
  DEVICE int best() const {
    const auto value_of = [&](int i) {
      return Partial<SMALL>(guide_, partials(now_.time), i).head().value;
    };
    int highest = -NO_MAKESPAN, first = NOBODY;
    EACH_IN_CREW (i, now_.size) highest = greatest(highest, value_of(i));
    highest = crew_max(highest);
    EACH_IN_CREW (i, now_.size) first = least(first, value_of(i) == highest ? i : NOBODY);
    return crew_min(first);
  }

  // The activities that have started, in their order, and then any others by rank.
  DEVICE void write_list(int chosen, u16* list) const {
    const Partial<SMALL> partial(guide_, partials(now_.time), chosen);
    const u16* activities = guide_.activities();
    if (crew_lane() == 0) {
      int started = guide_.size();
      for (int part = 0; part < guide_.parts(); ++part)
        started -= size_of(partial.at(WAITING, part));
      u32 entry = partial.head().entry;
      ROLLED
      for (int g = started - 1; g >= 0; --g) {
        list[g] = activities[trail_[entry] % (1 << TRAIL_RANK_BITS)];
        entry = trail_[entry] >> TRAIL_RANK_BITS;
      }
      u16* rest = list + started;
      ROLLED
      for (int part = 0; part < guide_.parts(); ++part)
        for_each_in(partial.at(WAITING, part), [&](int bit) {
          *rest = activities[part * SET_BITS + bit];
          rest += 1;
        });
    }
    meet();
  }

  const Tables& tables_;
  const Beams& beams_;
  Guide<SMALL> guide_;
  Extensions<SMALL> extensions_;
  const i32* values_;  // [extension]
  u16* kept_;          // extensions
  u32* trail_;         // Each entry is a start: the rank, and the entry of the start before it.
  BeamProgress now_;
};

}  // namespace rcpsp::TARGET::beam

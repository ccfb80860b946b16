// The choices of what to start at one time, in all partial schedules of a beam.
//
// An extension takes the first of some options, and leaves two branches with the later ones. One
// passes its activity over, and the other starts a further activity beside it. Each branch that has
// options becomes an extension of the next round. So every choice comes up once, and all extensions
// take the same work.
#pragma once
#include "partial.h"

namespace rcpsp::TARGET::beam {

// A partial schedule with some activities that start now: those of `previous`, and one more.
struct alignas(16) Extension {
  u32 spare;
  i32 rate;
  u16 partial;
  u16 previous;
  u16 rank;  // of the activity that it adds
  u8 skips;  // the options that may still be passed over
  u8 starts;
};

// The branches of extension i have the numbers 2i plus these.
enum Branch { INSTEAD, BESIDE };

template <bool SMALL>
class Extensions {
 public:
  DEVICE Extensions(const Beams& beams, const Guide<SMALL>& guide)
      : beams_(beams),
        guide_(guide),
        extensions_(guide.template array<Extension>(beams.space.extensions)),
        values_(guide.template array<i32>(beams.space.values)),
        options_(guide.template array<Set>(beams.space.options)),
        has_options_(guide.template array<u8>(beams.space.has_options)),
        branches_(guide.template array<u16>(beams.space.picked)) {}

  DEVICE const Extension& operator[](u32 index) const { return extensions_[index]; }
  DEVICE const i32* values() const { return values_; }

  // Finds those of so many partial schedules at this time, as far as there is room. Returns how
  // many there are.
  DEVICE int find(Set* partials, int size, int time) const {
    start_nothing(partials, size, time);
    const auto has_options = [&](int branch) { return has_options_[branch] != 0; };
    int first = 0, end = size;
    ROLLED
    while (uniform(first < end)) {
      const int picked = crew_pick(2 * first, 2 * end, branches_, has_options);
      const int count = least(picked, beams_.most_extensions - end);
      // As one loop these take longer, since a CPU then has fewer extensions under way at once.
      EACH_IN_CREW (i, count) take_option(branches_[i], end + i);
      EACH_IN_CREW (i, count) appraise(end + i, time);
      meet();
      first = end;
      end += count;
    }
    return end;
  }

 private:
  static constexpr int MOST_STARTS = 255;  // at one time, so that their number fits a byte

  DEVICE Set& options(u32 branch, int part) const {
    return options_[branch * guide_.parts() + part];
  }

  // The first extensions are the partial schedules as they are.
  DEVICE void start_nothing(Set* partials, int size, int time) const {
    const Set* newly_due = guide_.newly_due(time);
    const int due_worth = beams_.due_worth;
    const u8 skips = u8(beams_.most_skips);
    EACH_IN_CREW (index, size) {
      const Partial<SMALL> partial(guide_, partials, index);
      const Head head = partial.head();
      Set any_open = {};
      int late = 0;
      for (int part = 0; part < guide_.parts(); ++part) {
        const Set open = partial.at(OPEN, part);
        late += size_of(partial.at(WAITING, part) & newly_due[part]);
        any_open |= open;
        options(2 * index + BESIDE, part) = open;
      }
      has_options_[2 * index + INSTEAD] = false;
      has_options_[2 * index + BESIDE] = !is_empty(any_open);
      extensions_[index] = {head.spare, head.rate, u16(index), 0, 0, skips, 0};
      values_[index] = head.value + head.rate - late * due_worth;
    }
    meet();
  }

  // Returns the first of a branch's options, and gives the others to another branch.
  DEVICE int take_first(u32 branch, u32 heir) const {
    int found = 0;  // the part
    while (!SMALL && is_empty(options(branch, found))) found += 1;
    const int rank = found * SET_BITS + first_in(options(branch, found));
    for (int part = 0; part < guide_.parts(); ++part) {
      const Set& set = options(branch, part);
      options(heir, part) = part == found ? without_first(set) : set;
    }
    return rank;
  }

  // Makes an extension of a branch. It has the numbers of the previous one as yet.
  DEVICE void take_option(u32 branch, u32 index) const {
    const Extension& source = extensions_[branch / 2];
    const bool is_beside = branch % 2 == BESIDE;
    Extension& own = extensions_[index];
    const u16 previous = u16(choose(is_beside, branch / 2, source.previous));
    const u8 skips = u8(source.skips - choose(is_beside, 0, 1));
    const int rank = take_first(branch, 2 * index + INSTEAD);
    own.previous = previous;
    own.skips = skips;
    own.rank = u16(rank);
  }

  DEVICE void appraise(u32 index, int time) const {
    Extension& own = extensions_[index];
    const u32 previous = own.previous;
    const Extension& before = extensions_[previous];
    const Ranked added = guide_.ranked(own.rank);
    const u32 spare = before.spare - added.demands;
    values_[index] = values_[previous] + guide_.gain(added, time);
    own.spare = spare;
    own.rate = before.rate + added.price + added.pull;
    own.partial = before.partial;
    const int starts = before.starts + 1;
    own.starts = u8(starts);

    Set any_later = {}, any_beside = {};
    for (int part = 0; part < guide_.parts(); ++part) {
      const Set later = options(2 * index + INSTEAD, part);
      const Set beside = later & guide_.fitting(spare, part);
      options(2 * index + BESIDE, part) = beside;
      any_later |= later;
      any_beside |= beside;
    }
    has_options_[2 * index + INSTEAD] = (own.skips > 0) & !is_empty(any_later);
    has_options_[2 * index + BESIDE] = (starts < MOST_STARTS) & !is_empty(any_beside);
  }

  const Beams& beams_;
  Guide<SMALL> guide_;
  Extension* extensions_;
  i32* values_;      // [extension]
  Set* options_;     // [branch][part]
  u8* has_options_;  // [branch]
  u16* branches_;    // those that the round under way takes
};

}  // namespace rcpsp::TARGET::beam

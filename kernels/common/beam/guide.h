// What a beam knows of the activities. They are numbered by ranks, which are the order of their
// starts in an earlier schedule: the guide.
#pragma once
#include "sets.h"

namespace rcpsp::TARGET::beam {

constexpr int RESOURCES = 4;  // with a byte each in a word of amounts
constexpr int AMOUNTS = 256;  // that a byte can hold
constexpr int WORD_BITS = 32;

DEVICE int amount_of(u32 amounts, int resource) { return amounts >> 8 * resource & (AMOUNTS - 1); }

// A beam moves on a unit of time in each step, so a milestone takes one too.
DEVICE int steps_of(const Activity& activity) { return greatest(activity.duration, 1); }

struct alignas(16) Ranked {
  u32 demands;
  i32 price;  // for each unit of time that it has run
  i32 pull;   // for each by which it is ahead of the guide
  u16 start;  // in the guide
  u16 due;
};

// With SMALL, a set has one part, and all sizes are known to the compiler.
template <bool SMALL>
class Guide {
 public:
  DEVICE Guide(const Tables& tables, const Beams& beams, u8* memory)
      : tables_(tables),
        beams_(beams),
        memory_(memory),
        n_(tables.n),
        parts_(beams.parts),
        planes_(beams.planes),
        due_worth_(beams.due_worth),
        ranked_(array<Ranked>(beams.space.ranked)),
        successors_(array<Set>(beams.space.successors)),
        fitting_(array<Set>(beams.space.fitting)),
        durations_(array<Set>(beams.space.durations)) {}

  template <class T>
  DEVICE T* array(int offset) const {
    return reinterpret_cast<T*>(memory_ + offset);
  }

  DEVICE int size() const { return n_; }
  DEVICE int parts() const { return SMALL ? 1 : parts_; }
  DEVICE int planes() const { return SMALL ? SMALL_BEAM_PLANES : planes_; }
  DEVICE int waiting_planes() const { return SMALL ? SMALL_PLANES : planes_; }
  DEVICE int part_of(u32 rank) const { return SMALL ? 0 : rank / SET_BITS; }

  DEVICE u16* activities() const { return array<u16>(beams_.space.activities); }  // by rank
  DEVICE Ranked ranked(u32 rank) const { return ranked_[rank]; }
  DEVICE Set successors(u32 rank, int part) const { return successors_[rank * parts() + part]; }

  // The activities whose durations have this binary digit.
  DEVICE Set durations(int plane, int part) const { return durations_[plane * parts() + part]; }

  // The activities for which these amounts suffice.
  DEVICE Set fitting(u32 spare, int part) const {
    Set set = sets_for(amount_of(spare, 0), 0)[part];
    for (int k = 1; k < RESOURCES; ++k) set &= sets_for(amount_of(spare, k), k)[part];
    return set;
  }

  // What it adds to the value of a partial schedule to start an activity at this time.
  DEVICE int gain(const Ranked& own, int time) const {
    return own.price + own.pull * (time - own.start) + (time >= own.due ? due_worth_ : 0);
  }

  // The activities that fall due at this very time. It is valid until the next call.
  DEVICE const Set* newly_due(int time) const {
    const i32* due = array<i32>(beams_.space.due);
    u32* words = array<u32>(beams_.space.newly_due);
    for (int w = team_number(); uniform(w < parts() * SET_BITS / WORD_BITS); w += team_count()) {
      const u32 word = at_most(due + w * WORD_BITS, time) ^ at_most(due + w * WORD_BITS, time - 1);
      if (leader()) words[w] = word;
    }
    meet();
    return reinterpret_cast<const Set*>(words);
  }

  // Takes on a schedule in this direction. It borrows the room of the partial schedules.
  DEVICE void adopt(int direction, const i32* finish, int length, const i32* prices) {
    rank_by_start(direction, finish, length);
    describe_activities(direction, finish, length, prices);
    find_successors(direction);
    find_fitting();
  }

  // Those of one part for which `number(activity)` has this binary digit.
  template <class Number>
  DEVICE Set with_digit(int plane, int part, Number number) const {
    const u16* by_rank = activities();
    return set_where(part, n_, [&](int rank) { return number(by_rank[rank]) >> plane & 1; });
  }

 private:
  DEVICE Set* sets_for(u32 amount, int resource) const {
    return fitting_ + resource * parts() + amount * RESOURCES * parts();
  }

  // The sort reverses the order of ties, so those go by the precedences.
  DEVICE void rank_by_start(int direction, const i32* finish, int length) {
    const Activity* own = global(tables_.activities);
    const u16* backward = global(beams_.backward);
    i32* time_left = array<i32>(beams_.space.numbers);
    u16* by_rank = activities();
    EACH (j, n_) {
      time_left[j] = length - finish[j] + own[j].duration;
      by_rank[j] = backward[direction == FORWARD ? j : n_ - 1 - j];
    }
    sync();
    sort_by_finish(tables_, by_rank, time_left, length, array<u64>(beams_.space.partials), by_rank);
  }

  DEVICE void describe_activities(int direction, const i32* finish, int length, const i32* prices) {
    const Activity* own = global(tables_.activities);
    const i32* tails = global(beams_.tails) + direction * n_;
    const u16* by_rank = activities();
    i32* due = array<i32>(beams_.space.due);
    EACH (rank, n_) {
      const int j = by_rank[rank];
      const int start = finish[j] - own[j].duration;
      due[rank] = greatest(length - tails[j] - beams_.due_margin, 0);
      ranked_[rank] = {global(tables_.byte_demand)[j], prices[j], global(beams_.pulls)[j],
                       u16(start), u16(due[rank])};
    }
    fill(due + n_, parts() * SET_BITS - n_, NO_MAKESPAN);
    ROLLED
    for (int i = 0; i < planes() * parts(); ++i) {
      const Set set = with_digit(i / parts(), i % parts(), [&](int j) { return steps_of(own[j]); });
      if (leader()) durations_[i] = set;
    }
  }

  DEVICE void find_successors(int direction) {
    const u16* by_rank = activities();
    i32* rank_of = array<i32>(beams_.space.numbers);
    EACH (rank, n_) rank_of[by_rank[rank]] = rank;
    fill(successors_, n_ * parts(), Set{});
    sync();
    EACH (rank, n_) {
      const int mirrored = opposite(direction) * n_ + by_rank[rank];
      const Activity own = global(tables_.activities)[mirrored];
      ROLLED
      for (int i = 0; i < own.before_count; ++i) {
        const int successor = rank_of[predecessor(tables_, own, mirrored, i)];
        successors_[rank * parts() + part_of(successor)] |= set_of(successor);
      }
    }
    sync();
  }

  DEVICE void find_fitting() {
    const int words = parts() * SET_BITS / WORD_BITS;
    i32* demands = array<i32>(beams_.space.numbers);
    fill(demands + n_, parts() * SET_BITS - n_, NO_MAKESPAN);
    ROLLED
    for (int k = 0; k < RESOURCES; ++k) {
      EACH (rank, n_) demands[rank] = amount_of(ranked_[rank].demands, k);
      sync();
      ROLLED
      for (int amount = 0; amount <= tables_.capacity[k]; ++amount)
        for (int w = 0; w < words; ++w) {
          const u32 word = at_most(demands + w * WORD_BITS, amount);
          if (leader()) reinterpret_cast<u32*>(sets_for(amount, k))[w] = word;
        }
      sync();
    }
  }

  const Tables& tables_;
  const Beams& beams_;
  u8* memory_;
  int n_, parts_, planes_, due_worth_;
  Ranked* ranked_;   // [rank]
  Set* successors_;  // [rank][part]
  Set* fitting_;     // [amount][resource][part]
  Set* durations_;   // [plane][part]
};

}  // namespace rcpsp::TARGET::beam

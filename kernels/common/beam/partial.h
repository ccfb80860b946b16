// A partial schedule: what has started before some time. It needs no profile, since all that holds
// a resource later on is running now.
//
// Each activity has a counter, whose binary digits lie in one set each, the planes. It counts the
// predecessors that have yet to finish, and from the activity's start on the time that it has left.
#pragma once
#include "guide.h"

namespace rcpsp::TARGET::beam {

struct alignas(Set) Head {
  i32 value;  // up to this time
  i32 rate;   // what the next unit of time adds, if nothing starts
  u32 spare;
  u32 entry;  // on the trail, of the last activity to start
};

// The sets that follow the head, for each part.
enum Field {
  WAITING,  // Those that have not started.
  RUNNING,
  OPEN,  // Those that may start now: they are ready and fit, and could not have started sooner.
  PLANES,
};

// A partial schedule in memory. Those of a team's lanes are interleaved, field by field.
template <bool SMALL>
class Partial {
 public:
  DEVICE Partial(const Guide<SMALL>& guide, Set* all, u32 index)
      : per_part_(PLANES + guide.planes()),
        first_(all + index / TEAM * (1 + guide.parts() * per_part_) * TEAM + index % TEAM) {}

  DEVICE Head& head() const { return *reinterpret_cast<Head*>(first_); }
  DEVICE Set& at(int field, int part) const {
    return first_[(1 + part * per_part_ + field) * TEAM];
  }

 private:
  int per_part_;
  Set* first_;
};

// A partial schedule that is being worked out. A small one stays in registers until it is stored.
template <bool SMALL>
class Draft {
 public:
  DEVICE Draft(const Guide<SMALL>& guide, const Partial<SMALL>& parent, const Partial<SMALL>& home)
      : guide_(guide), parent_(parent), home_(home) {
    for (int part = 0; part < guide.parts(); ++part) at(WAITING, part) = parent.at(WAITING, part);
  }

  DEVICE void start(int rank) { at(WAITING, guide_.part_of(rank)) ^= set_of(rank); }

  // Lets a unit of time pass, and stores the outcome. Tells whether all activities have finished.
  DEVICE bool conclude(Head head) {
    for (int part = 0; part < guide_.parts(); ++part) count_down(part, head.spare);
    Set running = {}, waiting = {};
    for (int part = 0; part < guide_.parts(); ++part) {
      finish_activities(part, head);
      running |= at(RUNNING, part);
      waiting |= at(WAITING, part);
    }
    // Once nothing runs, those that were passed over must get their turn.
    const bool is_idle = is_empty(running);
    for (int part = 0; part < guide_.parts(); ++part) {
      const Set able = at(WAITING, part) & ~counting(part) & guide_.fitting(head.spare, part);
      at(OPEN, part) = is_idle ? able : able & at(OPEN, part);
    }
    home_.head() = head;
    if constexpr (SMALL)
      for (int field = 0; field < SMALL_FIELDS; ++field) home_.at(field, 0) = own_[field];
    return is_empty(running | waiting);
  }

 private:
  static constexpr int SMALL_FIELDS = PLANES + SMALL_BEAM_PLANES;

  DEVICE Set& at(int field, int part) {
    if constexpr (SMALL)
      return own_[field];
    else
      return home_.at(field, part);
  }

  // The activities whose counters are above 0.
  DEVICE Set counting(int part) {
    Set set = {};
    for (int plane = 0; plane < guide_.planes(); ++plane) set |= at(PLANES + plane, part);
    return set;
  }

  // Takes 1 off the counters of all that run. An activity that is ready and fits beside them was
  // passed over, and is not open in the next step: it would be better to have started it now.
  DEVICE void count_down(int part, u32 spare) {
    const Set started = parent_.at(WAITING, part) ^ at(WAITING, part);
    const Set running = parent_.at(RUNNING, part) | started;
    Set borrows = running, above_zero = {};
    for (int plane = 0; plane < guide_.planes(); ++plane) {
      const Set before =
          parent_.at(PLANES + plane, part) | (started & guide_.durations(plane, part));
      const Set after = before ^ borrows;
      at(PLANES + plane, part) = after;
      borrows &= after;
      above_zero |= after;
    }
    at(RUNNING, part) = running;
    at(OPEN, part) = above_zero | ~guide_.fitting(spare, part);
  }

  DEVICE void finish_activities(int part, Head& head) {
    const Set finished = at(RUNNING, part) & ~counting(part);
    at(RUNNING, part) ^= finished;
    for_each_in(finished, [&](int bit) {
      const int rank = part * SET_BITS + bit;
      const Ranked own = guide_.ranked(rank);
      head.spare += own.demands;
      head.rate -= own.price;
      release_successors(rank);
    });
  }

  // They all have later ranks.
  DEVICE void release_successors(int rank) {
    for (int part = guide_.part_of(rank); part < guide_.parts(); ++part) {
      Set borrows = guide_.successors(rank, part);
      for (int plane = 0; plane < guide_.waiting_planes(); ++plane) {
        const Set after = at(PLANES + plane, part) ^ borrows;
        at(PLANES + plane, part) = after;
        borrows &= after;
      }
    }
  }

  Guide<SMALL> guide_;
  Partial<SMALL> parent_, home_;
  Set own_[SMALL_FIELDS];
};

}  // namespace rcpsp::TARGET::beam

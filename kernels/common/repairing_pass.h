// The list pass of a timed project.
//
// An activity may have a link to one that is placed already, through a maximal lag or a negative
// gap. If it comes too late for that link, the pass repairs it, after Franck, Neumann and Schwindt
// (2001): it holds the other activity back for good, and takes up the list again from there.
#pragma once
#include "breach.h"
#include "profiles.h"

namespace rcpsp::TARGET {

// The terms on which a pass makes repairs, and what they came to.
struct Repairs {
  int allowed = 0;            // placements beyond the n of any pass
  int ceiling = NO_MAKESPAN;  // a pass that meets a conflict gives up if it would end later
  int made = 0;               // such placements, which are negative if it gave up early
};

template <class Decoder>
class RepairingPass {
 public:
  // What the pass knows of an activity.
  struct Standing {
    i32 least_finish;
    u16 position;  // in the list, or UNPLACED
    u8 repairs;    // that it has asked for
    u8 splits;     // that placing it made in the profile
  };

  // `profile` is empty, and `decoder` tells the activities' needs.
  DEVICE RepairingPass(const Tables& tables, int direction, const u16* order, i32* finish,
                       Standing* standings, const TimedProfile& profile, const Decoder& decoder)
      : tables_(tables),
        direction_(direction),
        order_(order),
        finish_(finish),
        standings_(standings),
        profile_(profile),
        decoder_(decoder) {}

  // Returns the makespan, NO_MAKESPAN if it gave up, or INVALID if the list is no permutation that
  // follows the links which force an order. A backward pass is mirrored about `end`.
  DEVICE int run(int end, Repairs& repairs) {
    begin(end);
    bool may_have_breach = false;
    ROLLED
    for (int g = 0; g < tables_.n;) {
      const int j = order_[g];
      const Need need = decoder_.need(j);
      const int ready = ready_time(j, need);
      if (ready == NO_MAKESPAN) return INVALID;
      const int start = profile_.earliest(need, ready);
      const int finish = start + need.duration;

      const int first = uniform(tables_.repairs) ? first_in_conflict(j, need, finish) : UNPLACED;
      if (first != UNPLACED) {
        const int redone = g + 1 - first;
        const bool is_repaired =
            uniform(repairs.made + redone <= repairs.allowed) && can_repair(j, need, finish);
        const int least_makespan = is_repaired ? finish + rest(j) : tables_.longest_schedule + 1;
        if (uniform(least_makespan > repairs.ceiling)) {
          repairs.made -= tables_.n - (g + 1);
          return NO_MAKESPAN;
        }
        if (is_repaired) {
          hold_back_conflicting(j, need, finish);
          take_out(first, g);
          repairs.made += redone;
          g = first;
          continue;
        }
        may_have_breach = true;
      }
      place(j, need, start, g);
      g += 1;
    }
    const int breach =
        may_have_breach ? breach_of_links(tables_, direction_, finish_, decoder_) : 0;
    return timed_makespan(tables_, direction_, finish_, breach);
  }

 private:
  static constexpr int UNPLACED = 0xFFFF;

  // An activity that is not placed has its least finish, so that its links can pass that on.
  DEVICE void begin(int end) {
    const i32* heads = global(tables_.head) + direction_ * tables_.n;
    const bool mirrors_deadlines = direction_ == BACKWARD && tables_.deadline;
    EACH (j, tables_.n) {
      const int release = mirrors_deadlines ? end - global(tables_.deadline)[j] : 0;
      finish_[j] = greatest(heads[j], release) + decoder_.need(j).duration;
      standings_[j] = {finish_[j], UNPLACED, 0, 0};
    }
    sync();
  }

  DEVICE bool is_placed(int j) const { return standings_[j].position != UNPLACED; }

  // The longest path after an activity's finish.
  DEVICE int rest(int j) const {
    return global(tables_.head)[opposite(direction_) * tables_.n + j];
  }

  // NO_MAKESPAN if the list repeats the activity, or has it too early.
  DEVICE int ready_time(int j, const Need& need) const {
    int ready = is_placed(j) ? NO_MAKESPAN : finish_[j] - need.duration;
    const LinkRange range = links_into(tables_, direction_, j, ALL_LAGS);
    EACH (i, range.count) {
      const Link link = range.links[i];
      const bool is_early = bool(link.flags & FORCES_ORDER) & !is_placed(link.other);
      const int allowed = finish_[link.other] + wait_of(link, need.duration, decoder_);
      ready = greatest(ready, is_early ? NO_MAKESPAN : allowed);
    }
    return team_max(ready);
  }

  // The links out of an activity are those into it in the opposite direction.
  DEVICE LinkRange links_out_of(int j) const {
    return links_into(tables_, opposite(direction_), j, ALL_LAGS);
  }

  // The finish that a link out of an activity asks of the other one, if that is placed, or else 0.
  DEVICE int asked_finish(const Link link, const Need& need, int finish) const {
    const int start = finish + wait_of(link, need.duration, decoder_);
    return choose(is_placed(link.other), start + decoder_.need(link.other).duration, 0);
  }

  // The first position in the list whose activity is too early for this finish of j, or UNPLACED.
  DEVICE int first_in_conflict(int j, const Need& need, int finish) const {
    const LinkRange range = links_out_of(j);
    int first = UNPLACED;
    EACH (i, range.count) {
      const Link link = range.links[i];
      const bool conflicts = asked_finish(link, need, finish) > finish_[link.other];
      first = least(first, choose(conflicts, standings_[link.other].position, UNPLACED));
    }
    return team_min(first);
  }

  // Holding an activity back may only move the conflict, so each gets a few tries. No optimum needs
  // a finish beyond the horizon, which is half the longest schedule.
  DEVICE bool can_repair(int j, const Need& need, int finish) const {
    const LinkRange range = links_out_of(j);
    bool is_futile = standings_[j].repairs == MOST_REPAIRS;
    EACH (i, range.count) {
      const int asked = asked_finish(range.links[i], need, finish);
      is_futile |= asked > greatest(finish_[range.links[i].other], tables_.longest_schedule / 2);
    }
    return !any(is_futile);
  }

  DEVICE void hold_back_conflicting(int j, const Need& need, int finish) {
    const LinkRange range = links_out_of(j);
    sync();
    each_in_step(range.count, [&](int i) {
      const Link link = range.links[i];
      const int asked = asked_finish(link, need, finish);
      if (asked > finish_[link.other]) raise(&standings_[link.other].least_finish, asked);
    });
    if (leader()) standings_[j].repairs += 1;
    sync();
  }

  DEVICE void place(int j, const Need& need, int start, int position) {
    const int splits = profile_.place(need, start);
    sync();
    if (leader()) {
      finish_[j] = start + need.duration;
      standings_[j].position = u16(position);
      standings_[j].splits = u8(splits);
    }
    sync();
  }

  // Undoes the placements from `first` up to `end`, the last one first.
  DEVICE void take_out(int first, int end) {
    ROLLED
    for (int g = end - 1; g >= first; --g) {
      const int j = order_[g];
      profile_.undo(decoder_.need(j), finish_[j], standings_[j].splits);
      sync();
      if (leader()) {
        finish_[j] = standings_[j].least_finish;
        standings_[j].position = UNPLACED;
      }
      sync();
    }
  }

  const Tables& tables_;
  int direction_;
  const u16* order_;
  i32* finish_;
  Standing* standings_;
  TimedProfile profile_;
  const Decoder& decoder_;
};

}  // namespace rcpsp::TARGET

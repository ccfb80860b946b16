// How the memetic search gives a child its modes.
//
// It aims at a target, one less than the best makespan so far. Being shorter earns a child nothing,
// and excess over the budgets costs it little. So members reach the target by overspending, and
// then work their excess off.
#pragma once
#include "../modes.h"

namespace rcpsp::TARGET::memetic {

enum Purpose { PARENTS, CHOICES, SHIFT, URGENCY, RIVALS, MODES, TUNING };

DEVICE u16* modes_of(const MemeticState& m, int record) {
  return global(m.modes) + i64(record) * m.search.tables->n;
}

DEVICE i32* slacks_of(const MemeticState& m, int record) {
  return global(m.slacks) + i64(record) * m.search.tables->n;
}

DEVICE int target_of(const SearchState& search, int best) {
  return least(best - 1, search.tables->longest_schedule);
}

// Random modes, improved and repaired. The first founder has some that are known to fit.
DEVICE void choose_founders_modes(const MemeticState& m, int index, Child& child, i32* scratch) {
  const SearchState& search = m.search;
  const Tables& tables = *global(search.tables);
  const int n = tables.n;
  const Random random(search, index);
  const bool is_first = search.fitting && index == 0 && search.progress.generations == 0;
  u16* modes = modes_of(m, child.record);
  const u16* counts = global(tables.mode_count);
  if (is_first)
    copy(search.fitting, n, modes);
  else
    EACH (j, n) modes[j] = u16(below(random.draw(MODES, j).a, counts[j]));
  ModeTuner tuner(search, modes, nullptr, scratch);
  if (!is_first) {
    ROLLED
    for (int step = m.founder_mode_steps; step > 0; --step)
      tuner.improve(below(random.draw(TUNING, step).a, search.option_count),
                    m.founder_excess_weight);
    tuner.repair(random.draw(TUNING).a, m.founder_repair_steps);
  }
  child.penalty = tuner.penalty();
  sync();
}

// An activity has the mode of the parent that gave it its place, and that parent's slack until the
// target. Some modes then change at random, and some for the better.
DEVICE void inherit_modes(const MemeticState& m, int index, Child& child, int mother, int father,
                          const u16* list, int begin, int end, i32* scratch) {
  const SearchState& search = m.search;
  const int n = search.tables->n, target = target_of(search, search.progress.makespan);
  u16* modes = modes_of(m, child.record);
  i32* slacks = slacks_of(m, child.record);
  const auto inherit = [&](int member, int count, auto activity) {
    const u16* __restrict__ theirs = modes_of(m, m.records[member]);
    const i32* __restrict__ spare = slacks_of(m, m.records[member]);
    const int ahead = target - m.makespans[member];
    EACH (i, count) {
      const int j = activity(i);
      modes[j] = theirs[j];
      slacks[j] = spare[j] + ahead;
    }
    sync();
  };
  inherit(father, n, [](int j) { return j; });
  inherit(mother, end - begin, [&](int i) { return list[begin + i]; });

  ModeTuner tuner(search, modes, slacks, scratch);
  const Random random(search, index);
  const Draws dice = random.draw(MODES);
  int spared = -1;
  ROLLED
  for (int i = below(dice.a, m.most_random_changes + 1); i > 0; --i) {
    const Option option = search.options[below(i == 1 ? dice.b : dice.c, search.option_count)];
    tuner.take(option);
    spared = option.activity;
  }
  const Draws more = random.draw(TUNING);
  const int excess_weight = more.c & 1 ? m.stern_excess_weight : 1;
  ROLLED
  for (int i = below(dice.d, m.most_improving_changes + 1); i > 0; --i)
    tuner.improve(below(i == 1 ? more.a : more.b, search.option_count), excess_weight, spared);
  child.penalty = tuner.penalty();
  sync();
}

// Notes a finished child's slacks, and returns what its modes add to its score.
DEVICE int judge_modes(const MemeticState& m, const Child& child, int makespan, int length,
                       const i32* forward, const i32* backward) {
  const SearchState& search = m.search;
  const Tables& tables = *global(search.tables);
  const u16* modes = modes_of(m, child.record);
  i32* slacks = slacks_of(m, child.record);
  const int n = tables.n;
  const Activity* activities = global(tables.activities);
  EACH (j, n) {
    const int duration = activities[mode_index(n, j, modes[j])].duration;
    slacks[j] = greatest(length - backward[j] - forward[j] + duration, 0);
  }
  const int early = greatest(target_of(search, search.progress.makespan) - makespan, 0);
  return early * search.time_worth + child.penalty;
}

// Follows a new best makespan: members that were short of the old target gain.
DEVICE void lower_target(MemeticState& m, int best) {
  const int before = target_of(m.search, m.search.progress.makespan),
            after = target_of(m.search, best);
  EACH (i, m.size) {
    const int makespan = m.makespans[i];
    if (makespan < before)
      m.scores[i] =
          greatest(m.scores[i] - (before - greatest(makespan, after)) * m.search.time_worth, 0);
  }
}

}  // namespace rcpsp::TARGET::memetic

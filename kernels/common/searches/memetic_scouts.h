// How the memetic search scouts. After the founding, a few children get their lists from beam
// searches, in one direction and the other by turns. A scout's last schedule guides its next beam,
// and teaches it what each activity is worth.
#pragma once
#include "../beam/beam.h"
#include "memetic_breed.h"

namespace rcpsp::TARGET::memetic {

DEVICE bool is_scouting(const MemeticState& m) { return m.scouting.size && !is_founding(m); }

// Whether a child takes a pass in this generation. A scout does not while its beam is under way.
DEVICE bool has_pass(const MemeticState& m, int index) {
  return !is_scouting(m) || global(m.scouting.scouts)[index].beam.time == NO_BEAM;
}

// Scales the prices so that all work together is worth so much.
DEVICE void scale_prices(const Tables& tables, i32* prices, int worth) {
  const Activity* activities = global(tables.activities);
  i64 total = 0;
  EACH (j, tables.n) total += i64(prices[j]) * beam::steps_of(activities[j]);
  total = team_sum(total);
  EACH (j, tables.n) prices[j] = greatest(int(i64(prices[j]) * worth / total), 1);
  sync();
}

// With the right prices, the work in each unit of a good schedule's time is worth the same. So an
// activity gets dearer if the work beside it was worth less than the mean, and cheaper if more. The
// next beam then seeks a good place for what was hard to combine.
DEVICE void learn_prices(const Tables& tables, const Scouting& scouting, const i32* finish,
                         i32* starts, i32* prices, i32* learned) {
  const int n = tables.n, mean = scouting.beams.time_worth;
  const Activity* activities = global(tables.activities);
  EACH (j, n) starts[j] = finish[j] - beam::steps_of(activities[j]);
  sync();
  EACH (j, n) {
    const int start = starts[j], end = finish[j];
    int worth = 0;
    for (int i = 0; i < n; ++i)
      worth += prices[i] * greatest(least(end, finish[i]) - greatest(start, starts[i]), 0);
    const i64 shortfall = mean - worth / (end - start);
    const i64 change = greatest<i64>(shortfall * scouting.learning / mean, -WHOLE_SHARE / 2);
    learned[j] = prices[j] + int(prices[j] * change / WHOLE_SHARE);
  }
  sync();
  copy(learned, n, prices);
  sync();
}

DEVICE int length_of(const i32* finish, int n) {
  int length = 0;
  EACH (j, n) length = greatest(length, finish[j]);
  return team_max(length);
}

DEVICE const i32* finishes_of(const MemeticState& m, int index, int direction) {
  return global(m.finishes) + offset(m, index, direction);
}

// Turns a scout round, and sizes its next beam.
DEVICE void plan_beam(const MemeticState& m, int index, Scout& scout) {
  constexpr int OVERRUN = 3;  // times the planned cost, after which a beam is given up
  const Scouting& scouting = m.scouting;
  const int affordable = scouting.planned_cost / scout.cost_per_width;
  scout.beam = {};
  scout.beam.size = 1;
  scout.beam.width = least(greatest(affordable, 1), scouting.beams.most_width);
  scout.beam.allowed = OVERRUN * scouting.planned_cost;
  scout.beams += 1;
  scout.direction = opposite(scout.direction);
  const int n = global(m.search.tables)->n;
  scout.guide_length = length_of(finishes_of(m, index, scout.direction), n);
}

// Readies the prices for the beam that a scout has planned. It borrows the beam's memory.
DEVICE const i32* update_prices(const MemeticState& m, int index, const Scout& scout, u8* memory) {
  const Tables& tables = *global(m.search.tables);
  const Beams& beams = m.scouting.beams;
  i32* prices = global(m.scouting.prices) + index * tables.n;
  if (uniform(scout.beams > 1)) {
    const i32* last = finishes_of(m, index, opposite(scout.direction));
    i32* starts = reinterpret_cast<i32*>(memory + beams.space.due);
    i32* learned = reinterpret_cast<i32*>(memory + beams.space.numbers);
    scale_prices(tables, prices, length_of(last, tables.n) * beams.time_worth);
    learn_prices(tables, m.scouting, last, starts, prices, learned);
  }
  scale_prices(tables, prices, scout.guide_length * beams.time_worth);
  return prices;
}

// Takes a scout's beam on by one leg. If that ends it, the child has its list.
template <bool SMALL>
DEVICE void advance_beam(const MemeticState& m, int index, Child& child, Scout& scout) {
  const Scouting& scouting = m.scouting;
  u8* memory = reinterpret_cast<u8*>(global(scouting.memory));
  memory += i64(index) * scouting.beams.space.bytes;

  const bool begins = uniform(scout.beam.time == NO_BEAM);
  if (begins) plan_beam(m, index, scout);
  beam::Beam<SMALL> beam(*global(m.search.tables), scouting.beams, memory, scout.beam);
  if (uniform(begins && team_number() == 0)) {
    const i32* prices = update_prices(m, index, scout, memory);
    beam.begin(scout.direction, finishes_of(m, index, scout.direction), scout.guide_length, prices);
  }
  meet();
  child.direction = scout.direction;
  const int before = beam.progress().placements;
  const bool has_ended = beam.run(before + scouting.leg, order_of(m, child));
  scout.beam = beam.progress();
  scout.placements = scout.beam.placements - before;
  if (!has_ended) return;

  // A beam that was given up would have gone on at the same cost for each unit of time.
  const int time = greatest(scout.beam.time, 1);
  const i64 whole_cost = i64(scout.beam.placements) * scout.guide_length / time;
  scout.cost_per_width = int(least<i64>(whole_cost / scout.beam.width + 1, scouting.most_cost));
  scout.beam.time = NO_BEAM;
  child.handicap_rate = NO_LOOK_AHEAD;
  child.ceiling = NO_MAKESPAN;
}

// A scout's part in the stage BREED, which a crew takes.
template <bool SMALL>
DEVICE void scout(const MemeticState& m, int index) {
  Child child = global(m.children)[index];
  Scout scout = global(m.scouting.scouts)[index];
  scout.placements = 0;
  if (uniform(!child.passes)) advance_beam<SMALL>(m, index, child, scout);
  meet();
  if (crew_lane() != 0) return;
  global(m.children)[index] = child;
  global(m.scouting.scouts)[index] = scout;
}

// The placements of a generation of scouts, in their beams and in their passes.
DEVICE int placements_of_scouts(const MemeticState& m) {
  const int n = global(m.search.tables)->n;
  int placements = 0;
  EACH (i, m.search.child_count)
    placements += global(m.scouting.scouts)[i].placements + (has_pass(m, i) ? n : 0);
  return team_sum(placements);
}

// The placements that a beam is to take if it begins now, or 0 if the scouts are done. `share` of
// the budget has gone in so many schedules. Beams grow as their prices settle, but the last must
// end in time.
DEVICE int cost_of_next_beams(const MemeticState& m, i64 schedules, int share) {
  const Scouting& scouting = m.scouting;
  const int n = global(m.search.tables)->n, scouts = scouting.size;
  if (uniform(!scouts || share >= scouting.share)) return 0;
  const i64 costliest = scouting.leg + scouting.beams.most_extensions + n;  // a scout's generation
  if (uniform(m.search.schedule_limit - schedules <= scouts * costliest / n + 1)) return 0;

  constexpr int SAFE_PERCENT = 75;  // of what is left, since a beam's cost is only estimated
  const i64 spent = schedules * n / scouts;  // by each
  const i64 grown = scouting.first_cost + spent / scouting.growth;
  const i64 left = spent * (scouting.share - share) / greatest(share, 1);
  const i64 fitting = greatest<i64>(left * SAFE_PERCENT / 100, scouting.first_cost);
  return int(least<i64>(least(grown, fitting), scouting.most_cost));
}

}  // namespace rcpsp::TARGET::memetic

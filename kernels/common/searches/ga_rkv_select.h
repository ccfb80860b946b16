// How GA-RKV ends a generation: its elite, its roulette wheel, and the size of the next.
#pragma once
#include "ga_rkv.h"
#include "search.h"

namespace rcpsp::TARGET::ga_rkv {

DEVICE u64 weight(int weighting, int makespan, int best, int worst) {
  const u64 gap = worst - makespan;
  if (weighting == GAP) return gap + 1;
  if (weighting == MAKESPAN) return u64(makespan) + 1;
  if (weighting == INVERSE) return (u64(best + 1) << 32) / u64(makespan + 1);
  // Coarser steps keep the sum of squares within 64 bits.
  constexpr int MOST_STEPS = 65536;
  const u64 steps = gap / ((worst - best) / MOST_STEPS + 1) + 1;
  return steps * steps;
}

// Sizes the coming generation so that it cannot overrun the budget, whatever its improvement
// gains. Only a last generation is ever short.
DEVICE void plan(GaRkvState& ga, const SearchProgress& now) {
  ga.sides = ga.search.schedule_limit - now.schedules < 2 ? 1 : ga.sides;
  const i64 left = (ga.search.schedule_limit - now.schedules) >> (ga.sides - 1);
  const int skipped = now.generations ? ga.elite : 0;
  const int passes_with_one_round = ga.improve ? 3 : 1;
  const i64 bred = least<i64>(ga.size - skipped, greatest<i64>(left / passes_with_one_round, 1));
  ga.search.child_count = skipped + int(bred);
  const i64 affordable_rounds = greatest<i64>(left / bred - 1, 0) / 2;
  const int rounds = int(least<i64>(ga.improve, affordable_rounds));
  ga.offspring.improve = rounds;
  ga.mirrored.improve = rounds;
}

// What a crew finds out about a generation.
struct GenerationSummary {
  i64 passes;
  u64 best;  // its key
};

// The less, the better. On a tie the earlier row wins.
DEVICE u64 key_of(const GaRkvState& ga, int row) {
  return u64(global(ga.offspring.makespans)[row]) << 32 | u32(row);
}

// The rows that one team of the crew sees to. They lie in the order of the teams.
struct TeamRows {
  int length;  // of a full share, so that all teams take the same number of turns
  int begin, end;

  DEVICE explicit TeamRows(int count) {
    length = round_up((count + team_count() - 1) / team_count(), TEAM);
    begin = least(team_number() * length, count);
    end = least(begin + length, count);
  }

  template <class Term>
  DEVICE u64 lane_sum(Term term) const {
    u64 sum = 0;
    EACH_AHEAD (i, length)
      if (begin + i < end) sum += term(begin + i);
    return sum;
  }

  template <class Term>
  DEVICE u64 lane_min(Term term) const {
    u64 found = ~0ull;
    EACH_AHEAD (i, length)
      if (begin + i < end) found = least(found, term(begin + i));
    return found;
  }

  // Shows `visit` each row with the sum of the terms up to its own, over all teams.
  template <class Term, class Visit>
  DEVICE void running_sums(Term term, Visit visit) const {
    u64 total = team_count() > 1 ? sum_of_earlier_teams(lane_sum(term)) : 0;
    ROLLED
    for (int first = 0; first < length; first += TEAM) {
      const int row = begin + first + lane();
      const u64 sum = total + running_sum(row < end ? u64(term(row)) : 0);
      if (row < end) visit(row, sum);
      total = from_lane(sum, TEAM - 1);
    }
  }
};

// Puts the keys of the best `count` rows in the ranking, in order. Bisection finds the worst
// makespan among them, so that only they are sorted.
DEVICE void rank_elite(GaRkvState& ga, const TeamRows& rows, int count, int best, int worst) {
  const i32* makespans = global(ga.offspring.makespans);
  int last = best;
  u64 better = 0;  // the rows below `last`
  ROLLED
  while (uniform(last < worst)) {
    const int middle = last + (worst - last) / 2;
    const u64 found =
        crew_sum(rows.lane_sum([&](int row) { return makespans[row] <= middle ? 1 : 0; }));
    if (uniform(found >= u64(count))) {
      worst = middle;
    } else {
      last = middle + 1;
      better = found;
    }
  }
  // One sum counts the rows below `last` in its low half, and those at it in its high half.
  const auto mark = [&](int row) {
    constexpr u64 ONE_BELOW = 1, ONE_AT = 1ull << 32;
    return (makespans[row] == last ? ONE_AT : 0) | (makespans[row] < last ? ONE_BELOW : 0);
  };
  rows.running_sums(mark, [&](int row, u64 marks) {
    const u64 place = makespans[row] < last ? u32(marks) - 1 : better + (marks >> 32) - 1;
    if (makespans[row] <= last && place < u64(count)) ga.ranking[place] = key_of(ga, row);
  });
  crew_sort(ga.ranking, int(better));
}

// The crew's part of ending a generation: it ranks the elite, and sets up the wheel.
DEVICE GenerationSummary summarise(GaRkvState& ga) {
  const i32 *makespans = global(ga.offspring.makespans), *passes = global(ga.offspring.passes);
  const int count = ga.search.child_count, undecoded = copied(ga);
  const TeamRows rows(count);
  const u64 best_key = crew_min(rows.lane_min([&](int row) { return key_of(ga, row); }));
  const int best = int(best_key >> 32);
  const int worst = int(~crew_min(rows.lane_min([&](int row) { return ~u64(makespans[row]); })));
  if (ga.elite) rank_elite(ga, rows, least(ga.elite, count), best, worst);
  rows.running_sums([&](int row) { return weight(ga.weighting, makespans[row], best, worst); },
                    [&](int row, u64 sum) {
                      ga.wheel[row] = sum;
                      ga.parent_makespans[row] = makespans[row];
                    });
  const auto passes_of = [&](int row) { return row < undecoded ? 0 : passes[row]; };
  return {i64(crew_sum(rows.lane_sum(passes_of))), best_key};
}

// One team's part: it records the generation's best, and makes it the parents of the next.
DEVICE void select(GaRkvState& ga, const GenerationSummary& summary) {
  SearchState& search = ga.search;
  const int count = search.child_count, n = search.tables->n, best = int(summary.best >> 32);
  const int reached = best > search.tables->horizon ? NO_MAKESPAN : best;
  if (reached < search.progress.makespan) {
    const i64 row = i64(u32(summary.best)) * n;
    copy(ga.offspring.starts + row, n, search.best_starts);
    if (search.tables->mode_slots) copy(ga.offspring.modes + row, n, search.best_modes);
  }
  const SearchProgress now = close_generation(search, summary.passes, reached);
  if (!leader()) return;
  if (count < ga.size && now.stop == RUNNING) search.progress.stop = SCHEDULES;
  u32* rows = ga.offspring.rows;
  ga.offspring.rows = ga.parents;
  ga.parents = rows;
  plan(ga, now);
}

}  // namespace rcpsp::TARGET::ga_rkv

// The genetic operators of GA-RKV (Magalhães-Mendes).
#pragma once
#include "random.h"
#include "search.h"

namespace rcpsp::TARGET::ga_rkv {

enum Purpose { PARENTS, CUT, MUTATES, REDRAWN };

// The leading rows that are copied with their makespans, and so need no decoding.
DEVICE int copied(const GaRkv& ga) { return ga.search.progress.generations ? ga.elite : 0; }

DEVICE const u32* spin_wheel(const GaRkv& ga, u32 high, u32 low) {
  const u64 ball = (u64(high) << 32 | low) % ga.wheel[ga.size - 1];
  int first = 0;
  ROLLED
  for (int span = ga.size; span > 1; span -= span / 2)
    first += ga.wheel[first + span / 2 - 1] <= ball ? span / 2 : 0;
  return ga.parents + i64(first) * ga.offspring.width;
}

// Redraws each gene with a chance of `chance` in 2^32. A draw serves four genes that lie a quarter
// of the row apart, which keeps a warp's accesses adjacent.
DEVICE void mutate(const Random& random, u32* genes, int width, u64 chance) {
  const int quarter = (width + 3) / 4;
  EACH (i, quarter) {
    const Draws dice = random.draw(MUTATES, i);
    if (least(least(dice.a, dice.b), least(dice.c, dice.d)) >= chance) continue;
    const Draws fresh = random.draw(REDRAWN, i);
    const auto redraw = [&](int gene, u32 die, u32 value) {
      if (gene < width && die < chance) genes[gene] = random_gene(value);
    };
    redraw(i, dice.a, fresh.a);
    redraw(i + quarter, dice.b, fresh.b);
    redraw(i + 2 * quarter, dice.c, fresh.c);
    redraw(i + 3 * quarter, dice.d, fresh.d);
  }
  sync();
}

// Writes one row of the coming generation.
DEVICE void breed(GaRkv& ga, int child) {
  const int width = ga.offspring.width;
  u32* genes = ga.offspring.rows + i64(child) * width;
  if (ga.search.progress.generations == 0)
    return mutate(Random(ga.search, child), genes, width, 1ull << 32);
  if (child < ga.elite) {
    copy(ga.parents + i64(u32(ga.ranking[child])) * width, width, genes);
    if (leader()) ga.offspring.makespans[child] = int(ga.ranking[child] >> 32);
    return;
  }
  // Both children of a pair draw the same parents and cut, and take opposite parts.
  const int sibling = (child - ga.elite) & 1;
  const Random pair(ga.search, child - sibling);
  const Draws spin = pair.draw(PARENTS), crossing = pair.draw(CUT);
  const u32 *mother = spin_wheel(ga, spin.a, spin.b), *father = spin_wheel(ga, spin.c, spin.d);
  const int cut = crossing.a < ga.crossover ? 1 + below(crossing.b, width - 1) : width;
  copy(sibling ? father : mother, cut, genes);
  copy((sibling ? mother : father) + cut, width - cut, genes + cut);
  sync();
  mutate(Random(ga.search, child), genes, width, ga.mutation);
}

// Sets a decoded child's priorities to follow its improved schedule, as far as genes can: the
// priority becomes the time that was left at the activity's start, on a common scale.
DEVICE void rewrite(GaRkv& ga, int child) {
  const Evaluation& task = ga.offspring;
  if (ga.rewrite_scale == 0 || child < copied(ga)) return;
  sync();
  const int n = task.tables->n, makespan = task.makespans[child];
  const i32 *starts = task.starts + i64(child) * n, *tail = task.tables->tail;
  u32* genes = task.rows + i64(child) * task.width;
  const bool by_tail = task.width > n;
  const float scale = ga.rewrite_scale;
  EACH (j, n) {
    const float left = float(makespan - starts[j]) / float(greatest(makespan, 1));
    const float gene = by_tail ? left * scale / float(greatest(tail[j], 1)) - 1.0f : left;
    genes[j] = bits_of(least(greatest(gene, 0.0f), 1.0f));
  }
}

DEVICE u64 weight(int weighting, int makespan, int best, int worst) {
  const u64 gap = worst - makespan;
  if (weighting == GAP) return gap + 1;
  if (weighting == MAKESPAN) return u64(makespan) + 1;
  if (weighting == INVERSE) return (u64(best + 1) << 32) / u64(makespan + 1);
  // Coarser steps keep the sum of squares within 64 bits.
  const u64 steps = gap / ((worst - best) / 65536 + 1) + 1;
  return steps * steps;
}

// Sizes the coming generation so that it cannot overrun the budget, whatever its improvement
// gains. Only a last generation is ever short.
DEVICE void plan(GaRkv& ga, const Progress& now) {
  const i64 left = ga.search.schedule_limit - now.schedules;
  const int skipped = now.generations ? ga.elite : 0;
  const i64 bred = least<i64>(ga.size - skipped, greatest<i64>(left / (ga.improve ? 3 : 1), 1));
  ga.search.children = skipped + int(bred);
  ga.offspring.improve = int(least<i64>(ga.improve, greatest<i64>(left / bred - 1, 0) / 2));
}

// Puts the leading entries of the ranking in order: those of the elite, and at least one.
DEVICE void rank_elite(GaRkv& ga, int count) {
  constexpr int FEW = 12;
  const i32* makespans = ga.offspring.makespans;
  const auto key_of = [&](int i) { return u64(makespans[i]) << 32 | u32(i); };
  if (ga.elite > FEW) {
    EACH (i, count) ga.ranking[i] = key_of(i);
    return sort(ga.ranking, count);
  }
  u64 floor = 0;
  ROLLED
  for (int place = 0; place < least(greatest(ga.elite, 1), count); ++place) {
    u64 above = ~0ull;  // the subtraction wraps the keys that are ranked already
    EACH_AHEAD (i, count) above = least(above, key_of(i) - floor);
    floor += team_min(above) + 1;
    if (leader()) ga.ranking[place] = floor - 1;
  }
  sync();
}

// Records the generation's best, and makes it the parents of the next.
DEVICE void select(GaRkv& ga) {
  Search& search = ga.search;
  const i32* makespans = ga.offspring.makespans;
  const int count = search.children, n = search.tables->n;
  i64 passes = 0;
  AHEAD
  for (int i = copied(ga) + lane(); i < count; i += TEAM) passes += ga.offspring.passes[i];
  int worst = 0;
  EACH_AHEAD (i, count) worst = greatest(worst, makespans[i]);
  worst = team_max(worst);
  rank_elite(ga, count);
  const int best = int(ga.ranking[0] >> 32);
  if (best < search.progress.makespan)
    copy(ga.offspring.starts + i64(u32(ga.ranking[0])) * n, n, search.best_starts);

  u64 total = 0;
  ROLLED
  for (int base = 0; base < count; base += TEAM) {
    const int i = base + lane();
    const u64 own = i < count ? weight(ga.weighting, makespans[i], best, worst) : 0;
    const u64 sum = total + running_sum(own);
    if (i < count) ga.wheel[i] = sum;
    total = from_lane(sum, TEAM - 1);
  }

  const Progress now = close_generation(search, team_sum(passes), best);
  if (!leader()) return;
  if (count < ga.size && now.stop == RUNNING) search.progress.stop = SCHEDULES;
  u32* rows = ga.offspring.rows;
  ga.offspring.rows = ga.parents;
  ga.parents = rows;
  plan(ga, now);
}

}  // namespace rcpsp::TARGET::ga_rkv

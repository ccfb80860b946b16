// The genetic operators of GA-RKV (Magalhães-Mendes). Its tuning numbers are in
// gpu_rcpsp/search/ga_rkv/tuning.py, and come here with the state.
#pragma once
#include "../evaluation.h"

namespace rcpsp::TARGET::ga_rkv {

enum Purpose { PARENTS, CUT, MUTATES, REDRAWN, REPAIR, RIVALS, MIX };

// The leading rows that are copied with their makespans, and so need no decoding.
DEVICE int copied(const GaRkvState& ga) { return ga.search.progress.generations ? ga.elite : 0; }

DEVICE bool is_exploring(const GaRkvState& ga) {
  return ga.search.progress.generations < ga.explore;
}

DEVICE const u32* spin_wheel(const GaRkvState& ga, u32 high, u32 low) {
  const u64 ball = (u64(high) << 32 | low) % ga.wheel[ga.size - 1];
  int first = 0;
  ROLLED
  for (int span = ga.size; span > 1; span -= span / 2)
    first += ga.wheel[first + span / 2 - 1] <= ball ? span / 2 : 0;
  return ga.parents + i64(first) * ga.offspring.width;
}

// The best of some random members. `which` keeps the two parents' tournaments apart.
DEVICE const u32* hold_tournament(const GaRkvState& ga, const Random& random, int which) {
  u64 best = ~0ull;
  EACH (i, is_exploring(ga) ? ga.exploring_tournament : ga.tournament) {
    const int member = below(random.draw(RIVALS, 2 * i + which).a, ga.size);
    best = least(best, u64(ga.parent_makespans[member]) << 32 | u32(member));
  }
  return ga.parents + i64(u32(team_min(best))) * ga.offspring.width;
}

// Takes each gene from either parent.
DEVICE void mix(const Random& random, const u32* mother, const u32* father, int width, u32* genes) {
  ROLLED
  for (int base = 0; base < width; base += 32) {
    const u32 coins = random.draw(MIX, base).a;
    EACH (i, least(32, width - base))
      genes[base + i] = choose(coins >> i & 1, mother[base + i], father[base + i]);
  }
}

// Mostly 0 or 1. The decoder's priorities span only a factor of 2, so the orders that
// are furthest from that of the tails need such genes.
DEVICE u32 polar_gene(u32 draw, float stretch) {
  const float stretched = stretch * float_of(random_gene(draw)) - 0.5f * (stretch - 1.0f);
  return bits_of(least(greatest(stretched, 0.0f), 1.0f));
}

// Redraws each gene with a chance of `chance` in 2^32. A draw serves four genes that lie a quarter
// of the row apart, which keeps a warp's accesses adjacent. The first `polar` get a `polar_gene`.
DEVICE void mutate(const GaRkvState& ga, const Random& random, u32* genes, u64 chance) {
  const int width = ga.offspring.width, polar = ga.polar;
  const int quarter = (width + 3) / 4;
  EACH (i, quarter) {
    const Draws dice = random.draw(MUTATES, i);
    if (least(least(dice.a, dice.b), least(dice.c, dice.d)) >= chance) continue;
    const Draws fresh = random.draw(REDRAWN, i);
    const auto redraw = [&](int gene, u32 die, u32 value) {
      if (gene < width && die < chance)
        genes[gene] = gene < polar ? polar_gene(value, ga.polar_stretch) : random_gene(value);
    };
    redraw(i, dice.a, fresh.a);
    redraw(i + quarter, dice.b, fresh.b);
    redraw(i + 2 * quarter, dice.c, fresh.c);
    redraw(i + 3 * quarter, dice.d, fresh.d);
  }
  sync();
}

// Rewrites a row's genes for modes until they keep the budgets. Failing that, it takes those of
// `fallback`, a row, or else the modes that are known to fit.
DEVICE void repair_modes(const GaRkvState& ga, int child, const u32* fallback, u16* modes,
                         i32* scratch) {
  const Tables& tables = *global(ga.search.tables);
  if (!has_modes(tables) || uniform(!tables.budgets)) return;
  const int n = tables.n, first = ga.offspring.width - n;
  u32* genes = ga.offspring.rows + i64(child) * ga.offspring.width + first;
  EACH (j, n) modes[j] = u16(slot_of(genes[j], tables.mode_count[j]));
  ModeTuner tuner(ga.search, modes, nullptr, scratch);
  tuner.repair(Random(ga.search, child).draw(REPAIR).a,
               fallback ? ga.child_repair_steps : ga.founder_repair_steps);
  const u16* fitting = tuner.penalty() ? ga.search.fitting : nullptr;
  if (fitting && fallback)
    copy(fallback + first, n, genes);
  else
    EACH (j, n) {
      const int slot = fitting ? fitting[j] : modes[j], count = tables.mode_count[j];
      if (slot != slot_of(genes[j], count)) genes[j] = gene_of(slot, count);
    }
  sync();
}

// Writes the genes that a child has from its parents, and returns its mother's.
DEVICE const u32* inherit(const GaRkvState& ga, int child, u32* genes) {
  const int width = ga.offspring.width;
  // Both children of a pair draw the same parents and cut, and take opposite parts.
  const int place_in_pair = ga.crowding ? 0 : (child - ga.elite) & 1;
  const Random pair(ga.search, child - place_in_pair);
  const Draws spin = pair.draw(PARENTS), crossing = pair.draw(CUT);
  const auto choose_parent = [&](int which, u32 high, u32 low) {
    return ga.tournament ? hold_tournament(ga, pair, which) : spin_wheel(ga, high, low);
  };
  const u32* mother =
      ga.crowding ? ga.parents + i64(child) * width : choose_parent(0, spin.a, spin.b);
  const u32* father = choose_parent(1, spin.c, spin.d);

  const u32* first = place_in_pair == 0 ? mother : father;
  const u32* second = place_in_pair == 0 ? father : mother;
  const bool is_crossed = crossing.a < ga.crossover;
  if (ga.uniform && is_crossed) {
    mix(pair, first, second, width, genes);
  } else {
    const int cut = is_crossed ? 1 + below(crossing.b, width - 1) : width;
    copy(first, cut, genes);
    copy(second + cut, width - cut, genes + cut);
  }
  sync();
  return mother;
}

// Writes one row of the coming generation. It borrows `modes` and `scratch` of a decoder.
DEVICE void breed(GaRkvState& ga, int child, u16* modes, i32* scratch) {
  constexpr u64 CERTAIN = 1ull << 32;
  const int width = ga.offspring.width;
  u32* genes = ga.offspring.rows + i64(child) * width;
  if (ga.search.progress.generations == 0) {
    mutate(ga, Random(ga.search, child), genes, CERTAIN);
    return repair_modes(ga, child, nullptr, modes, scratch);
  }
  if (child < ga.elite) {
    copy(ga.parents + i64(u32(ga.ranking[child])) * width, width, genes);
    if (leader()) ga.offspring.makespans[child] = int(ga.ranking[child] >> 32);
    return;
  }
  const u32* mother = inherit(ga, child, genes);
  mutate(ga, Random(ga.search, child), genes, ga.mutation);
  repair_modes(ga, child, mother, modes, scratch);
}

// Writes a child's row for the reversed network: what is urgent forwards can wait backwards, and
// the delays come in the opposite order. Modes stay.
DEVICE void mirror(GaRkvState& ga, int child) {
  const int n = ga.search.tables->n, width = ga.offspring.width;
  const int keys = gene_count(ga.offspring.scheme, n);
  const u32* genes = ga.offspring.rows + i64(child) * width;
  u32* mirrored = ga.mirrored.rows + i64(child) * width;
  EACH (i, width)
    mirrored[i] = i < n ? bits_of(1.0f - float_of(genes[i])) : genes[i < keys ? 3 * n - 1 - i : i];
  sync();
}

// Sets a decoded child's priorities to follow its improved schedule in `task`, as far as genes can:
// the priority becomes the time that was left at the activity's start, on a common scale.
DEVICE void rewrite(GaRkvState& ga, int child, const Evaluation& task, bool is_mirrored) {
  const int n = task.tables->n, makespan = task.makespans[child];
  const i32 *starts = task.starts + i64(child) * n, *tail = task.tables->tail;
  u32* genes = ga.offspring.rows + i64(child) * task.width;
  const bool by_tail = is_parameterized(task.scheme);
  const float scale = ga.rewrite_scale;
  EACH (j, n) {
    const float left = float(makespan - starts[j]) / float(greatest(makespan, 1));
    const float gene = by_tail ? left * scale / float(greatest(tail[j], 1)) - 1.0f : left;
    const float within = least(greatest(gene, 0.0f), 1.0f);
    genes[j] = bits_of(is_mirrored ? 1.0f - within : within);
  }
}

// Makes a schedule of the reversed network the child's own.
DEVICE void take_mirrored(GaRkvState& ga, int child) {
  const Tables& tables = *ga.search.tables;
  const int n = tables.n, makespan = ga.mirrored.makespans[child];
  const u32* mode_genes = row_of(ga.mirrored, child) + ga.mirrored.width - n;
  const i64 row = i64(child) * n;
  EACH (j, n) {
    const int slot = has_modes(tables) ? slot_of(mode_genes[j], tables.mode_count[j]) : 0;
    const int duration = tables.activities[mode_index(n, j, slot)].duration;
    ga.offspring.starts[row + j] = makespan - ga.mirrored.starts[row + j] - duration;
  }
  if (leader()) ga.offspring.makespans[child] = makespan;
}

// A decoded row that breaks a budget ranks after all that keep them.
DEVICE void penalise(GaRkvState& ga, int child) {
  const Tables& tables = *ga.search.tables;
  if (!has_modes(tables)) return;
  sync();
  i64 excess = 0;
  EACH (k, tables.budgets) excess += ga.offspring.excess[i64(child) * tables.budgets + k];
  excess = team_sum(excess);
  if (excess && leader())
    ga.offspring.makespans[child] = tables.horizon + int(least<i64>(excess, MOST_WORTH));
}

// All that follows a child's decoding.
DEVICE void conclude(GaRkvState& ga, int child) {
  if (child < copied(ga)) return;
  sync();
  const bool is_mirrored =
      uniform(ga.sides > 1 && ga.mirrored.makespans[child] < ga.offspring.makespans[child]);
  if (ga.sides > 1 && leader()) ga.offspring.passes[child] += ga.mirrored.passes[child];
  if (ga.rewrite_scale != 0 && !is_exploring(ga))
    rewrite(ga, child, is_mirrored ? ga.mirrored : ga.offspring, is_mirrored);
  sync();
  if (is_mirrored) take_mirrored(ga, child);
  penalise(ga, child);
  if (!ga.crowding || !ga.search.progress.generations) return;
  sync();
  const int width = ga.offspring.width, parent = ga.parent_makespans[child];
  const bool yields = ga.offspring.makespans[child] > parent;
  sync();
  if (yields) copy(ga.parents + i64(child) * width, width, ga.offspring.rows + i64(child) * width);
  if (yields && leader()) ga.offspring.makespans[child] = parent;
}

}  // namespace rcpsp::TARGET::ga_rkv

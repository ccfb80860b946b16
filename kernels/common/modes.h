// An individual's modes against the budgets, and how searches change them. The weights are in
// gpu_rcpsp/search/modes.py, and come here with the state.
#pragma once
#include "random.h"

namespace rcpsp::TARGET {

constexpr int MOST_WORTH = 1 << 28;  // of a penalty or a change, so that sums of them fit

// A gene's range is shared equally among an activity's usable modes.
DEVICE int slot_of(u32 gene, int count) {
  return least(int(float_of(gene) * float(count)), count - 1);
}
DEVICE u32 gene_of(int slot, int count) { return bits_of((float(slot) + 0.5f) / float(count)); }

DEVICE void store_numbers(const Tables& tables, const u16* modes, i32* numbers) {
  const int n = tables.n;
  const u16* number = global(tables.mode_number);
  EACH (j, n) numbers[j] = number[mode_index(n, j, modes[j])];
}

// What the modes use of budget k, less that budget.
DEVICE int overdraft(const Tables& tables, const u16* modes, int k) {
  const int n = tables.n, budgets = tables.budgets;
  const i32* use = global(tables.use) + k;
  int total = 0;
  EACH (j, n) total += use[mode_index(n, j, modes[j]) * budgets];
  return team_sum(total) - global(tables.budget)[k];
}

// Changes modes one at a time, by what each change is worth: in time, in its hold on the renewable
// resources, and in excess over the budgets.
class ModeTuner {
 public:
  // `overdrafts` has room for MOST_BUDGETS. `slacks` is null, or by how much each activity could be
  // longer for free; a negative one rewards a shorter mode.
  DEVICE ModeTuner(const SearchState& search, u16* modes, i32* slacks, i32* overdrafts)
      : search_(search),
        tables_(*global(search.tables)),
        modes_(modes),
        slacks_(slacks),
        over_(overdrafts) {
    sync();
    ROLLED
    for (int k = 0; k < tables_.budgets; ++k) over_[k] = overdraft(tables_, modes, k);
    sync();
  }

  // 0 only if the modes keep all budgets.
  DEVICE int penalty() const {
    i64 total = 0;
    ROLLED
    for (int k = 0; k < tables_.budgets; ++k)
      total += i64(greatest(over_[k], 0)) * global(search_.price)[k];
    return int(least<i64>((total + (1 << PRICE_BITS) - 1) >> PRICE_BITS, MOST_WORTH));
  }

  DEVICE void take(const Option option) {
    const int j = option.activity, from = mode_index(tables_, modes_, j);
    const int to = mode_index(tables_.n, j, option.slot), budgets = tables_.budgets;
    const int longer = tables_.activities[to].duration - tables_.activities[from].duration;
    sync();
    EACH (k, budgets) over_[k] += tables_.use[to * budgets + k] - tables_.use[from * budgets + k];
    if (leader()) modes_[j] = option.slot;
    if (leader() && slacks_) slacks_[j] -= longer;
    sync();
  }

  // Looks at the options from `first` on, and takes the best if it gains. Excess counts
  // `excess_weight` times, and the activity `spared` stays as it is.
  DEVICE void improve(int first, int excess_weight, int spared = -1) {
    const int n = tables_.n, budgets = tables_.budgets, worth = search_.delay_worth;
    const Activity* activities = global(tables_.activities);
    const Option* options = global(search_.options) + first;
    const i32 *use = global(tables_.use), *cost = global(search_.cost),
              *price = global(search_.price);
    const int count = least(search_.option_count, LOOKED_AT);
    constexpr u64 NO_OPTION = ~0ull;
    u64 best = NO_OPTION;
    EACH (i, count) {
      const int j = options[i].activity;
      const int from = mode_index(n, j, modes_[j]), to = mode_index(n, j, options[i].slot);
      const int longer = activities[to].duration - activities[from].duration;
      const int delay =
          slacks_ ? greatest(longer - slacks_[j], 0) - greatest(-slacks_[j], 0) : longer;
      i64 excess = 0;
      ROLLED
      for (int k = 0; k < budgets; ++k) {
        const int after = over_[k] + use[to * budgets + k] - use[from * budgets + k];
        excess += i64(greatest(after, 0) - greatest(over_[k], 0)) * price[k];
      }
      const i64 change =
          (excess >> PRICE_BITS) * excess_weight + i64(delay) * worth + cost[to] - cost[from];
      const u64 rank = greatest<i64>(least<i64>(change, 0), -MOST_WORTH) + MOST_WORTH;
      best = least(best, j == spared ? NO_OPTION : rank << 32 | u32(i));
    }
    best = team_min(best);
    if (uniform(best >> 32 < MOST_WORTH)) take(options[u32(best)]);
  }

  // Improves until the budgets are kept, with ever more weight on excess, but for at most `steps`
  // steps.
  DEVICE void repair(u32 draw, int steps) {
    constexpr int MOST_RAISES = 1000;  // of the weight, so that a change's worth fits 64 bits
    const int count = search_.option_count;
    ROLLED
    for (int step = 0, first = below(draw, count); uniform(step < steps && penalty()); ++step) {
      improve(first, search_.repair_weight * (1 + least(step, MOST_RAISES)));
      first = (first + LOOKED_AT + 1) % count;
    }
  }

 private:
  const SearchState& search_;
  const Tables& tables_;
  u16* modes_;
  i32 *slacks_, *over_;
};

}  // namespace rcpsp::TARGET

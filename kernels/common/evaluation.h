// The steps of evaluating one row: a first pass, then forward-backward improvement.
#pragma once
#include "decoder.h"
#include "modes.h"

namespace rcpsp::TARGET {

// Counts an individual's passes and says when its improvement ends.
class Improvement {
 public:
  DEVICE int passes() const { return passes_; }
  DEVICE int repaired() const { return repaired_; }
  DEVICE void count(const Repairs& repairs) { repaired_ += repairs.made; }
  DEVICE int direction() const { return passes_ & 1; }

  // Whether a pass that `continues` has not seen yet is a forward one, and no worse than the last.
  DEVICE bool is_best(int makespan) const {
    return direction() == FORWARD && makespan <= makespan_;
  }

  // Takes a pass's makespan, and tells whether another pass follows.
  DEVICE bool continues(int makespan, int rounds) {
    const bool was_backward = direction() == BACKWARD;
    passes_ += 1;
    if (was_backward) return true;
    const bool gained = makespan != INVALID && makespan < makespan_;
    makespan_ = makespan;
    return gained && passes_ / 2 < rounds;
  }

 private:
  int passes_ = 0, repaired_ = 0, makespan_ = NO_MAKESPAN;
};

DEVICE const u32* row_of(const Evaluation& task, int row) {
  const u8* rows = reinterpret_cast<const u8*>(global(task.rows));
  return reinterpret_cast<const u32*>(rows + i64(row) * (task.width * task.item_bytes));
}

// Shows `read` a row of whole numbers in their own type.
template <class Read>
DEVICE void read_numbers(const Evaluation& task, int row, Read read) {
  const void* items = row_of(task, row);
  if (task.item_bytes == sizeof(u32)) return read(static_cast<const u32*>(items));
  if (task.item_bytes == sizeof(u16)) return read(static_cast<const u16*>(items));
  read(static_cast<const u8*>(items));
}

// Finds the slots that the end of a row asks for, and tells whether all are usable modes. If it
// `reports`, it also stores their numbers and their excess.
DEVICE bool load_modes(const Evaluation& task, int row, u16* modes, bool reports = true) {
  if (!has_modes(*task.tables)) return true;
  const Tables& tables = *global(task.tables);
  const int n = tables.n, first = task.width - n;
  const u16 *counts = global(tables.mode_count), *numbers = global(tables.mode_number);
  bool wrong = false;
  if (is_listed(task.scheme)) {
    read_numbers(task, row, [&](const auto* items) {
      fill<u16>(modes, n, 0);
      ROLLED
      for (int slot = 1; slot < tables.mode_slots; ++slot)
        EACH (j, n)
          advance_if((slot < counts[j]) & (numbers[mode_index(n, j, slot)] <= items[first + j]),
                     modes[j]);
      EACH (j, n) wrong |= numbers[mode_index(n, j, modes[j])] != items[first + j];
    });
  } else {
    const u32* genes = row_of(task, row) + first;
    if (!are_genes(genes, n)) return false;
    EACH (j, n) modes[j] = u16(slot_of(genes[j], counts[j]));
  }
  sync();
  if (!uniform(reports)) return !any(wrong);
  store_numbers(tables, modes, global(task.modes) + i64(row) * n);
  ROLLED
  for (int k = 0; k < tables.budgets; ++k) {
    const int excess = greatest(overdraft(tables, modes, k), 0);
    if (leader()) task.excess[i64(row) * tables.budgets + k] = excess;
  }
  return !any(wrong);
}

// Copies a row's activity numbers, and tells whether all are in range.
DEVICE bool load_list(const Evaluation& task, int row, u16* order) {
  const int n = has_modes(*task.tables) ? u32(task.width) / 2 : task.width;
  u32 highest = 0;
  read_numbers(task, row, [&](const auto* items) {
    EACH_AHEAD (g, n) {
      highest = greatest<u32>(highest, items[g]);
      order[g] = u16(items[g]);
    }
  });
  sync();
  return !any(highest >= u32(n));
}

template <class Time>
DEVICE void store_result(Evaluation& task, int row, int makespan, int passes, const Time* finish,
                         const u16* modes) {
  if (leader()) {
    task.makespans[row] = makespan;
    if (task.passes) task.passes[row] = passes;
    if (makespan == INVALID) lower(&task.first_invalid, row);
  }
  if (!task.starts || makespan == INVALID) return;
  const int n = task.tables->n;
  const Activity* activities = task.tables->activities;
  i32* starts = task.starts + i64(row) * n;
  EACH (j, n) starts[j] = finish[j] - activities[mode_index(*task.tables, modes, j)].duration;
}

// Only in a timed project can a round of improvement lose. Each forward pass is then
// stored at once, unless it does. These two follow every pass, and the last one.
template <bool TIMED, class Time>
DEVICE bool goes_on(Evaluation& task, int row, Improvement& improvement, int makespan,
                    const Time* finish, const u16* modes) {
  if (TIMED && improvement.is_best(makespan)) store_result(task, row, makespan, 0, finish, modes);
  return improvement.continues(makespan, task.improve);
}

template <bool TIMED, class Time>
DEVICE void conclude_row(Evaluation& task, int row, const Improvement& improvement, int makespan,
                         const Time* finish, const u16* modes) {
  if (!TIMED || makespan == INVALID)
    return store_result(task, row, makespan, improvement.passes(), finish, modes);
  if (leader() && task.passes) task.passes[row] = improvement.passes();
  if (leader() && task.repaired) task.repaired[row] = improvement.repaired();
}

}  // namespace rcpsp::TARGET

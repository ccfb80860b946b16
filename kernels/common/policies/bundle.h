// A bundle is some of a row's scenarios, which one team takes together.
#pragma once
#include "../evaluation.h"

namespace rcpsp::TARGET {

class Bundle {
 public:
  // Bundles are numbered row by row.
  DEVICE Bundle(Evaluation& task, int number, bool wants_starts)
      : task_(task), row_(number / task.bundles), wants_starts_(wants_starts) {
    const Scenarios& scenarios = *global(global(task.tables)->scenarios);
    const int skipped = (number - row_ * task.bundles) * scenarios.bundle_size;
    const int first = skipped + (task.first_scenario ? global(task.first_scenario)[row_] : 0);
    is_first_ = skipped == 0;
    size_ = least(scenarios.bundle_size, task.scenarios - skipped);
    first_result_ = i64(row_) * task.scenarios + skipped;
    const i64 sheet = i64(first / SHEET) * scenarios.columns * SHEET;
    ticks_ = global(scenarios.ticks) + sheet + first % SHEET;
    tick_ = scenarios.tick;
  }

  DEVICE int row() const { return row_; }
  DEVICE int size() const { return size_; }
  DEVICE bool is_first() const { return is_first_; }

  // A column's duration in the bundle's scenario s.
  DEVICE int duration(u32 column, u32 s) const { return ticks_[column * SHEET + s]; }

  DEVICE bool wants_starts() const { return wants_starts_; }

  DEVICE void store_start(int s, int j, int ticks) const {
    const i64 place = (first_result_ + s) * global(task_.tables)->n + j;
    global(reinterpret_cast<double*>(task_.starts))[place] = ticks * tick_;
  }

  DEVICE void store_makespan(int s, int ticks) const {
    global(reinterpret_cast<double*>(task_.makespans))[first_result_ + s] = ticks * tick_;
  }

 private:
  Evaluation& task_;
  int row_, size_;
  bool wants_starts_, is_first_;
  i64 first_result_;
  const i32* ticks_;
  double tick_;
};

// Takes a row's modes, and its list if it has one. Tells whether they are in range.
DEVICE bool load_policy(const Evaluation& task, const Bundle& bundle, u16* modes, u16* order) {
  if (!load_modes(task, bundle.row(), modes, bundle.is_first())) return false;
  return task.scheme != ORDERED || load_list(task, bundle.row(), order);
}

// Runs the bundles from `begin` to `end`. `Policy` is `EventPolicy` or `ProfilePolicy`. Where
// `wants_starts` is known to be false, the code that stores them is left out.
template <class Policy>
DEVICE void evaluate_bundles(Evaluation& task, int begin, int end, bool wants_starts,
                             Policy& policy) {
  int valid_row = INVALID;
  for (int number = begin; number < end; ++number) {
    const Bundle bundle(task, number, wants_starts);
    const bool is_valid = policy.run(task, bundle, bundle.row() == valid_row);
    valid_row = is_valid ? bundle.row() : INVALID;
    if (!is_valid && leader()) lower(&task.first_invalid, bundle.row());
  }
}

}  // namespace rcpsp::TARGET

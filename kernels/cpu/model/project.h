// An instance as its file gives it, for the bounds and the tables.
#pragma once

#include "../../common/layout.h"

namespace rcpsp {

struct Project {
  int n, resources, arc_count, change_count;
  const i32* duration;
  const i32* demand;  // [n][resources]
  const i32* capacity;
  const i32* arcs;  // [arc_count][2]
  const i32* gap;   // [arc_count]: the least time from the one's start to the other's
  const i32* release;
  const i32* changes;  // [change_count][1 + resources]: a time, and the capacities from then on

  const i32* change(int i) const { return changes + i * (1 + resources); }
};

}  // namespace rcpsp

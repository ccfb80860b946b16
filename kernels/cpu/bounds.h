#pragma once
#include "../common/layout.h"

namespace rcpsp {

struct Project {
  int n, resources, arc_count;
  const i32* duration;
  const i32* demand;  // [n][resources]
  const i32* capacity;
  const i32* arcs;  // [arc_count][2]; fastest when each comes after those into its first activity
};

// The least makespan from `bound` on that constraint propagation cannot refute.
int raise_bound(int bound, const Project& project);

}  // namespace rcpsp

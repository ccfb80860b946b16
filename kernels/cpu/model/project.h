// An instance as its file gives it, for the bounds and the feasibility check.
#pragma once

#include "../../common/layout.h"

namespace rcpsp {

struct Project {
  int n, resources, arc_count;
  const i32* duration;
  const i32* demand;  // [n][resources]
  const i32* capacity;
  const i32* arcs;  // [arc_count][2]
};

}  // namespace rcpsp

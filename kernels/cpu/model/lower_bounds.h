#pragma once
#include "project.h"

namespace rcpsp {

// The least makespan from `bound` on that constraint propagation cannot refute. It tries none past
// `most`, and is fastest when each arc comes after those into its first activity. It gives up on
// a makespan after `most_rounds` of propagation.
int raise_bound(int bound, int most, const Project& project, const i32* latest_finishes,
                int most_rounds);

}  // namespace rcpsp

// A crew is all the teams of a block, which end a generation together. All its lanes call these.
#pragma once
#include "primitives.h"

namespace rcpsp::cuda {

DEVICE int team_number() { return threadIdx.y; }
DEVICE int team_count() { return blockDim.y; }
DEVICE void meet() { __syncthreads(); }

// Lane i gets the value of team i, or `absent` if there is no such team.
DEVICE u64 from_each_team(u64 value, u64 absent) {
  __shared__ u64 values[TEAM];
  meet();
  if (leader()) values[team_number()] = value;
  meet();
  return lane() < team_count() ? values[lane()] : absent;
}

DEVICE u64 crew_sum(u64 value) { return team_sum(from_each_team(team_sum(value), 0)); }
DEVICE u64 crew_min(u64 value) { return team_min(from_each_team(team_min(value), ~0ull)); }

// The sum over all lanes of the teams before this one.
DEVICE u64 sum_of_earlier_teams(u64 value) {
  const u64 theirs = from_each_team(team_sum(value), 0);
  return team_sum(lane() < team_number() ? theirs : 0);
}

}  // namespace rcpsp::cuda

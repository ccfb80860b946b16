// A crew is all the teams of a block, which end a generation or take a beam together. All its lanes
// call these.
#pragma once
#include "primitives.h"

namespace rcpsp::cuda {

DEVICE int team_number() { return threadIdx.y; }
DEVICE int team_count() { return blockDim.y; }
DEVICE int crew_lane() { return team_number() * TEAM + lane(); }
DEVICE int crew_size() { return team_count() * TEAM; }
DEVICE void meet() { __syncthreads(); }

// Lane i gets the value of team i, or `absent` if there is no such team.
template <class T>
DEVICE T from_each_team(T value, T absent) {
  __shared__ T values[TEAM];
  meet();
  if (leader()) values[team_number()] = value;
  meet();
  return lane() < team_count() ? values[lane()] : absent;
}

DEVICE int crew_sum(int value) { return team_sum(from_each_team(team_sum(value), 0)); }
DEVICE int crew_min(int value) { return team_min(from_each_team(team_min(value), NO_MAKESPAN)); }
DEVICE int crew_max(int value) { return ~crew_min(~value); }
DEVICE u64 crew_sum(u64 value) { return team_sum(from_each_team(team_sum(value), 0ull)); }
DEVICE u64 crew_min(u64 value) { return team_min(from_each_team(team_min(value), ~0ull)); }

// The sum over all lanes of the teams before this one.
DEVICE u64 sum_of_earlier_teams(u64 value) {
  const u64 theirs = from_each_team(team_sum(value), 0ull);
  return team_sum(lane() < team_number() ? theirs : 0);
}

// Each team gets so many places at the end of a list of `count`. Returns the first of its own.
DEVICE int reserve_for_team(int places, int& count) {
  const int theirs = from_each_team(places, 0);
  const int first = count + team_sum(lane() < team_number() ? theirs : 0);
  count += team_sum(theirs);
  return first;
}

// The same for each lane, in the order of the crew's lanes.
DEVICE int crew_reserve(int places, int& count) {
  const int so_far = running_sum(places);
  return reserve_for_team(from_lane(so_far, TEAM - 1), count) + so_far - places;
}

// As `append_if`. No lane writes before all have called it.
DEVICE void crew_append_if(bool keep, u16 value, u16* list, int& count) {
  int first = reserve_for_team(bit_count(ballot(keep)), count);
  append_if(keep, value, list, first);
}

// Lists the numbers from `begin` to before `end` for which `holds`, and returns how many they are.
template <class Holds>
DEVICE int crew_pick(int begin, int end, u16* list, Holds holds) {
  int count = 0;
  TIGHT_LOOP
  for (int first = begin; first < end; first += crew_size()) {
    const int i = first + crew_lane();
    crew_append_if(i < end && holds(i), u16(i), list, count);
  }
  meet();
  return count;
}

}  // namespace rcpsp::cuda

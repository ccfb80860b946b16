// Takes a list's activities in turn, each with the time at which its predecessors have finished.
//
// The lanes stage 32 activities at a time. A lane works out when its activity is ready as far as
// earlier stages go, and which lanes of this stage it waits for. The serial loop then needs no
// look-up of a predecessor: each placement raises the lanes that wait for it.
#pragma once
#include "primitives.h"

namespace rcpsp::cuda {

// Bit `place`, or none if that is not from 0 to 31.
DEVICE u32 bit_at(u32 place) { return __funnelshift_lc(0u, 1u, place); }

// The compiler's own form of this takes a comparison and a selection, in place of one maximum.
DEVICE void raise_if(u32 flag, int& time, int to) {
  asm("{ .reg .pred p; setp.ne.u32 p, %1, 0; @p max.s32 %0, %0, %2; }"
      : "+r"(time)
      : "r"(flag), "r"(to));
}

// `place(need, ready)` returns the finish. The entries of `finish` are UNPLACED to begin with.
// Returns false if CHECKED and the list is no precedence-feasible permutation.
template <bool CHECKED, int UNPLACED, class Time, class Place>
DEVICE bool walk_list(const Tables& tables, int direction, const u16* order, Time* finish,
                      const u16* modes, Need* stage, Place place) {
  constexpr int STAGED = UNPLACED - TEAM;  // STAGED + lane stands in for a finish
  constexpr int UNROLL = IS_WORD ? 8 : 4;  // The other profiles need the registers.
  const int n = tables.n, first = direction * n;
  const Activity* activities = global(tables.activities) + first;
  const bool dense = tables.dense;
  ROLLED
  for (int base = 0; base < n; base += TEAM) {
    const bool busy = base + lane() < n;
    const int j = busy ? order[base + lane()] : n;
    const int own = busy ? mode_index(tables, modes, j) : 0;
    const Activity activity = busy ? activities[has_modes(tables) ? own : j]
                                   : Activity{0, 0, {u16(n), u16(n), u16(n)}, 0};
    bool wrong = CHECKED && busy && finish[j] != UNPLACED;
    sync();
    // Lanes write to one place only if the list repeats an activity, and then all but one lose.
    if (busy) *static_cast<volatile Time*>(finish + j) = Time(STAGED + lane());
    stage[lane()] = need_of(own, activity);
    sync();

    int time = 0, latest = 0;
    u32 waits = 1u << lane();  // for itself too, so that `time` ends as its finish
    const auto follow = [&](int other) {
      const int state = finish[other];
      if (state < STAGED) time = greatest(time, state);
      waits |= bit_at(state - STAGED);
      latest = greatest(latest, state);
    };
    for (int i = 0; i < INLINE_LINKS; ++i) follow(activity.before[i]);
    if (dense && busy) {
      const i32* range = global(tables.first_link) + first + j;
      ROLLED
      for (int i = range[0]; i < range[1]; ++i) follow(global(tables.links)[i]);
    }
    if (CHECKED) {
      wrong |= busy && (finish[j] != STAGED + lane() || latest >= STAGED + lane());
      if (any(wrong)) return false;
    }

    // An idle lane's activity takes no time, which lets the loop run to a multiple of UNROLL.
    const int count = least(n - base, TEAM);
    ROLLED
    for (int k = 0; k < count; k += UNROLL, waits >>= UNROLL)
#pragma unroll
      for (int i = 0; i < UNROLL; ++i) {
        const int end = place(Need(stage[k + i]), from_lane(time, k + i));
        raise_if(waits & 1 << i, time, end);
        sync();
      }
    if (busy) finish[j] = Time(time);
  }
  sync();
  return true;
}

}  // namespace rcpsp::cuda

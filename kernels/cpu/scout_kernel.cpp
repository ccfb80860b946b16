// The beams of the memetic search, which need no profile. The build compiles this file once per
// vector path, as namespace TARGET.
#include "../common/searches/memetic_scouts.h"

namespace rcpsp::TARGET {

void advance_scout(const MemeticState& m, int index) {
  m.scouting.beams.is_small ? memetic::scout<true>(m, index) : memetic::scout<false>(m, index);
}

}  // namespace rcpsp::TARGET

#pragma once
#include "../../common/layout.h"

namespace rcpsp {

// Sorts distinct keys in ascending order.
void sort_keys(u64* keys, int count);

}  // namespace rcpsp

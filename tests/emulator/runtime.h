// What the emulator's two halves, fibers.cpp and memory.cpp, share.
#pragma once
#include <random>
#include <string>

#define EMULATOR_RUNTIME
#include "device.h"

namespace emulator {

constexpr int WARP = 32;

struct Counts {
  Word barriers, collectives, blocks, watched_bytes, watched_sectors;
};

extern Counts counts;
extern std::mt19937 noise;
extern int lane;

// Abandons the launch.
[[noreturn]] void fail(const std::string& cause);
bool on_own_stack(const void* address);

void begin_launch(int device);
void begin_block(int shared_bytes);
// The warp has met. Only a barrier orders its memory accesses.
void after_meeting(bool barrier);

}  // namespace emulator

// Runs each thread of a block as a fiber, from one meeting of the warp to the next, in an order
// that is shuffled every time. Blocks run one after another, in a shuffled order too.
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "runtime.h"

namespace emulator {

Counts counts;
std::mt19937 noise(1);
int lane;

namespace {

constexpr int STACK_BYTES = 256 * 1024, MOST_ARGUMENTS = 6;

// Pointers and integers all travel in registers, so one signature serves every kernel.
using Kernel = void(Word, Word, Word, Word, Word, Word);

struct Fiber {
  jmp_buf start, resume;
  bool finished;
  Meeting meeting;
  const void* site;
  Word value, result;
  int source;
  alignas(16) char stack[STACK_BYTES];
};

Fiber fibers[WARP];
jmp_buf scheduler;
Kernel* kernel;
const Word* arguments;
Index block, grid;
std::string failure;

// makecontext gives a fiber its stack once; after that, the far cheaper _longjmp switches.
void fiber_main() {
  if (_setjmp(fibers[lane].start)) {
    const Word* a = arguments;
    kernel(a[0], a[1], a[2], a[3], a[4], a[5]);
    fibers[lane].finished = true;
  }
  _longjmp(scheduler, 1);
}

void make_fibers() {
  for (lane = 0; lane < WARP; ++lane) {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {};
    context.uc_stack.ss_sp = fibers[lane].stack, context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, fiber_main, 0);
    if (!_setjmp(scheduler)) setcontext(&context);
  }
}

__attribute__((noinline)) void switch_to(jmp_buf target) {
  if (!_setjmp(scheduler)) _longjmp(target, 1);
}

void conclude_meeting() {
  Word votes = 0;
  int minimum = int(fibers[0].value);
  for (int i = 0; i < WARP; ++i) {
    votes |= (fibers[i].value & 1) << i;
    minimum = std::min(minimum, int(fibers[i].value));
  }
  const Meeting meeting = fibers[0].meeting;
  for (Fiber& fiber : fibers)
    fiber.result = meeting == BALLOT    ? votes
                   : meeting == MINIMUM ? Word(minimum)
                                        : fibers[fiber.source].value;
  ++(meeting == BARRIER ? counts.barriers : counts.collectives);
}

void run_block() {
  for (Fiber& fiber : fibers) fiber.finished = false;
  int order[WARP];
  std::iota(order, order + WARP, 0);
  for (bool first = true;; first = false) {
    std::shuffle(order, order + WARP, noise);
    for (const int next : order) {
      lane = next;
      switch_to(first ? fibers[lane].start : fibers[lane].resume);
      if (!failure.empty()) return;
    }
    const Fiber& leader = fibers[0];
    after_meeting(!leader.finished && leader.meeting == BARRIER);
    for (int i = 1; i < WARP; ++i)
      if (fibers[i].finished != leader.finished ||
          (!leader.finished && fibers[i].site != leader.site)) {
        failure = "divergent barrier: lanes 0 and " + std::to_string(i) + " do not meet";
        return;
      }
    if (leader.finished) return;
    conclude_meeting();
  }
}

}  // namespace

Index thread_index() { return {unsigned(lane), 0, 0}; }
Index block_index() { return block; }
Index grid_size() { return grid; }

Word meet(Meeting meeting, unsigned mask, Word value, int source) {
  if (mask != ~0u) fail("a partial mask, which the emulator does not model");
  Fiber& fiber = fibers[lane];
  fiber.meeting = meeting, fiber.value = value, fiber.source = source;
  fiber.site = __builtin_return_address(0);
  if (!_setjmp(fiber.resume)) _longjmp(scheduler, 1);
  return fibers[lane].result;
}

void fail(const std::string& cause) {
  failure = cause + " in lane " + std::to_string(lane) + " of block " + std::to_string(block.x);
  _longjmp(scheduler, 1);
}

bool on_own_stack(const void* address) {
  return Word(address) - Word(fibers[lane].stack) < STACK_BYTES;
}

extern "C" Counts* emulator_counts() { return &counts; }

// Runs blocks of one warp, and returns what went wrong, or an empty string.
extern "C" const char* emulator_launch(Kernel* entry, const Word given[MOST_ARGUMENTS], int columns,
                                       int rows, int shared_bytes, int device) {
  if (!kernel) make_fibers();
  kernel = entry, arguments = given, grid = {unsigned(columns), unsigned(rows), 1};
  failure.clear();
  begin_launch(device);
  std::vector<unsigned> blocks(Word(columns) * rows);
  std::iota(blocks.begin(), blocks.end(), 0);
  std::shuffle(blocks.begin(), blocks.end(), noise);
  for (const unsigned number : blocks) {
    block = {number % grid.x, number / grid.x, 0};
    ++counts.blocks;
    begin_block(shared_bytes);
    run_block();
    if (!failure.empty()) break;
  }
  return failure.c_str();
}

}  // namespace emulator

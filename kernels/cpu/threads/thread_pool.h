// Threads that stay awake for one call and share phases of a few microseconds each.
#pragma once
#include <atomic>
#include <functional>
#include <system_error>
#include <thread>
#include <vector>

#include "../../common/layout.h"

namespace rcpsp {

template <class Condition>
void wait_until(Condition condition) {
  constexpr int PATIENCE = 2000;  // spins, which outlast the wait at the end of most phases
  for (int spins = 0; !condition();) {
    if (spins == PATIENCE)
      std::this_thread::yield();
    else
      spins += 1;
#ifdef __x86_64__
    __builtin_ia32_pause();  // leaves the core to its other hardware thread
#endif
  }
}

// The caller is member 0. The others join a phase if they see it in time, so a thread that the
// system has put to sleep holds nobody up; a phase must hand out its work on demand.
class ThreadPool {
 public:
  explicit ThreadPool(int size) {
    helpers_.reserve(size);
    try {
      for (int member = 1; member < size; ++member)
        helpers_.emplace_back(&ThreadPool::help, this, member);
    } catch (const std::system_error&) {
      // Fewer threads give the same result.
    }
  }

  ~ThreadPool() {
    state_ = DISMISSED;
    for (std::thread& helper : helpers_) helper.join();
  }

  void run(const std::function<void(int member)>& phase) {
    phase_ = &phase;
    state_ += NEXT_PHASE + OPEN;
    phase(0);
    state_ -= OPEN;
    wait_until([&] { return (state_ & BUSY) == 0; });
  }

 private:
  // From the lowest bits up: the helpers at work, whether more may join, the phase's number.
  static constexpr u64 BUSY = 0xFFFF, OPEN = 1 << 16, NEXT_PHASE = 1 << 17, DISMISSED = ~0ull;

  void help(int member) {
    for (u64 done = 0, seen = 0;;) {
      wait_until([&] {
        seen = state_;
        return (seen & OPEN) && seen / NEXT_PHASE != done;
      });
      if (seen == DISMISSED) return;
      if (!state_.compare_exchange_weak(seen, seen + 1)) continue;
      (*phase_)(member);
      done = seen / NEXT_PHASE;
      --state_;
    }
  }

  alignas(64) std::atomic<u64> state_{0};
  const std::function<void(int)>* phase_ = nullptr;
  std::vector<std::thread> helpers_;
};

}  // namespace rcpsp

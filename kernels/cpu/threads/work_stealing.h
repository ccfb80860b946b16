// Divides a generation among threads so that none waits long for another. Each has a share of the
// children, the same in every generation and so still in its cache. It breeds and decodes those,
// then assesses them a few at a time, and in either phase goes on to what the others have left.
#pragma once
#include <algorithm>

#include "../thread_kernels.h"
#include "thread_pool.h"

namespace rcpsp {

class WorkStealing {
 public:
  WorkStealing(int threads, int most_children) : shares_(threads), decoded_(most_children) {}

  void begin(int children) {
    const i64 threads = shares_.size();
    const i64 group = children < GROUP ? 1 : GROUP;  // Scouts are fewer, and need no lanes.
    const i64 groups = (children + group - 1) / group;
    for (int i = 0; i < threads; ++i) {
      Share& share = shares_[i];
      for (std::atomic<i64>& next : share.next) next = groups * i / threads * group;
      share.end = std::min<i64>(groups * (i + 1) / threads * group, children);
    }
    ++generation_;
  }

  // The kernels must be done with a range when they take the next.
  void run(SearchState& search, ThreadKernels& kernels, int member) {
    Phase decoding(*this, member, DECODING), assessing(*this, member, ASSESSING);
    kernels.run_stages(search, BREED, DECODE, decoding);
    kernels.run_stages(search, ASSESS, ASSESS, assessing);
  }

 private:
  static constexpr int GROUP = 32;  // children: the most lanes of any path
  static constexpr int FEW = 8;     // children assessed at a time, so that threads end together

  enum PhaseKind { DECODING, ASSESSING };

  struct alignas(128) Share {
    std::atomic<i64> next[2];  // in each phase
    i64 end;
  };

  class Phase final : public WorkSource {
   public:
    Phase(WorkStealing& stealing, int member, PhaseKind kind)
        : stealing_(stealing), member_(member), kind_(kind) {}

    Range take(int count) override {
      if (kind_ == DECODING) {
        for (int i = held_.begin; i < held_.end; ++i)
          stealing_.decoded_[i].store(stealing_.generation_, std::memory_order_release);
        held_ = claim(count);
        return held_;
      }
      held_ = claim(std::min(count, FEW));
      for (int i = held_.begin; i < held_.end; ++i)
        wait_until([&] { return stealing_.decoded_[i] == stealing_.generation_; });
      return held_;
    }

   private:
    Range claim(int count) {
      for (const int threads = int(stealing_.shares_.size()); emptied_ < threads; ++emptied_) {
        Share& share = stealing_.shares_[(member_ + emptied_) % threads];
        if (share.next[kind_] >= share.end) continue;
        if (const i64 begin = share.next[kind_].fetch_add(count); begin < share.end)
          return {int(begin), int(std::min(begin + count, share.end))};
      }
      return {0, 0};
    }

    WorkStealing& stealing_;
    int member_, emptied_ = 0;
    PhaseKind kind_;
    Range held_ = {0, 0};
  };

  std::vector<Share> shares_;
  std::vector<std::atomic<u32>> decoded_;  // per child, the last generation in which it was
  u32 generation_ = 0;
};

}  // namespace rcpsp

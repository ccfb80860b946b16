// The latest accesses to each byte, by which races and uninitialised reads are found. Only
// barriers order the accesses of different lanes, and nothing those of different blocks.
#pragma once

#include "machine.h"

struct Stamp {
  u32 time;
  u8 warp, lane;
};

struct Shadow {
  Stamp written, read;
  bool initialised, atomic;
};

class Clock {
 public:
  // As a reader, several lanes or warps. As a writer, all lanes, with one value.
  static constexpr u8 SEVERAL = 255;

  void begin_launch() { launch_ = ++now_; }
  void begin_block() { block_ = barrier_ = ++now_; }
  void meet_block() { barrier_ = ++now_; }
  void meet_warp(Warp& warp) { warp.met = ++now_; }

  // Returns what is wrong with an access, or null.
  const char* check(const Warp& warp, u8 lane, Access access, Shadow* bytes, u32 size) const {
    const bool atomic = access == ATOMIC || access == VOLATILE;
    const Stamp own = {now_, warp.number, lane};
    for (Shadow* byte = bytes; byte < bytes + size; ++byte) {
      // A lane that wrote the common value itself reads that, whoever else is still writing it.
      const bool is_own = access == LOAD && byte->written.lane == SEVERAL && !byte->atomic &&
                          byte->written.time >= block_ && byte->written.warp == warp.number;
      if (!is_own && concurrent(warp, lane, byte->written) && !(byte->atomic && atomic))
        return "race with a write";
      if ((access == LOAD || access == ATOMIC) && !byte->initialised) return "uninitialised memory";
      const bool is_read = concurrent(warp, lane, byte->read);
      if (access != LOAD) {
        if (is_read) return "race with a read";
        byte->written = concurrent(warp, lane, byte->written) ? joined(byte->written, own) : own;
        byte->initialised = true, byte->atomic = atomic;
      } else {
        byte->read = is_read ? joined(byte->read, own) : own;
      }
    }
    return nullptr;
  }

 private:
  bool concurrent(const Warp& warp, u8 lane, Stamp other) const {
    if (other.time < barrier_) return other.time >= launch_ && other.time < block_;
    if (other.warp != warp.number) return true;
    return other.time >= warp.met && (other.lane != lane || lane == SEVERAL);
  }

  // Another block's access is kept, since no barrier can order it.
  Stamp joined(Stamp other, Stamp own) const {
    if (other.time < block_) return other;
    return {own.time, other.warp == own.warp ? own.warp : SEVERAL, SEVERAL};
  }

  u32 now_ = 0, launch_ = 0, block_ = 0, barrier_ = 0;
};

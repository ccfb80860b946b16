// Device memory, and the scheduling of a launch's blocks, warps and lanes.
#include "machine.h"

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <vector>

#include "shadow.h"

namespace {

constexpr u8 GARBAGE = 0xA5;
constexpr int SPECIALS = 7;  // the first registers: tid.xyz, ctaid.xyz and warpid

struct Fault {};
char message[300];

// The last blocks that loaded 32 bytes, and that stored to them.
struct Sector {
  u32 reader, writer;
};

struct Allocation {
  u64 begin = 0, size = 0;
  Sector* sectors = nullptr;
  Shadow* shadow = nullptr;
  u64 device = 0;  // all ones for a module's variables, which every device has
};
std::map<u64, Allocation> allocations;
Allocation recent[64];
u32 block_serial, launch_serial;
u64 current_device;
bool is_checked;
Clock order;
std::vector<Shadow> shared_shadow;

const Allocation& allocation_of(u64 address, u32 size) {
  Allocation& known = recent[address >> 8 & 63];
  if (address >= known.begin && address - known.begin + size <= known.size) return known;
  auto after = allocations.upper_bound(address);
  if (after != allocations.begin()) {
    known = (--after)->second;
    if (address - known.begin < known.size && address - known.begin + size <= known.size)
      return known;
  }
  fail("out-of-bounds global access of %u bytes at %#lx", size, address);
}

void count_global(Counts& counts, Access access, const u64* addresses, u32 size, u32 mask) {
  u64 seen[32];
  int sectors = 0;
  bool block_miss = false, launch_miss = false;
  EACH_OF (mask) {
    const Allocation& owner = allocation_of(addresses[l], size);
    if (owner.device != current_device && ~owner.device) fail("access to another device's memory");
    const u64 sector = addresses[l] / 32;
    bool old_sector = false, old_line = false;
    for (int i = sectors; i-- && !old_sector;)
      old_sector = seen[i] == sector, old_line |= seen[i] / 4 == sector / 4;
    if (old_sector) continue;
    seen[sectors++] = sector;
    counts.lines += !old_line;
    Sector& last = owner.sectors[sector - owner.begin / 32];
    counts.l2_sectors += access != LOAD || last.reader != block_serial;
    if (access != LOAD) {
      counts.new_sectors += last.writer < launch_serial;
      last.writer = block_serial;
    }
    if (access == STORE || access == VOLATILE) continue;
    counts.new_sectors += last.reader < launch_serial;
    block_miss |= last.reader != block_serial || access == ATOMIC;
    launch_miss |= last.reader < launch_serial || access == ATOMIC;
    last.reader = block_serial;
  }
  ++counts.global_runs, counts.sectors += sectors;
  counts.block_misses += block_miss, counts.launch_misses += launch_miss;
}

void check_order(Warp& warp, Space space, Access access, const u64* addresses, u32 size, u32 mask,
                 bool same) {
  const bool together = same && mask == ~0u && (access == LOAD || access == STORE);
  EACH_OF (together ? 1 : mask) {
    const Allocation* owner = space == GLOBAL ? &allocation_of(addresses[l], size) : nullptr;
    const u64 offset = addresses[l] - (owner ? owner->begin : 0);
    Shadow* bytes = (owner ? owner->shadow : shared_shadow.data()) + offset;
    if (const char* fault = order.check(warp, together ? Clock::SEVERAL : l, access, bytes, size))
      fail("%s on a %s at %s offset %lu in lane %u", fault, access == LOAD ? "read" : "write",
           owner ? "global" : "shared", offset, l);
  }
}

// The most distinct words that one bank must serve. Atomics on one word take turns too.
u32 bank_passes(Access access, const u64* addresses, u32 size, u32 mask) {
  const u32 unit = most(size, 4u), banks = 128 / unit;
  u32 words[32][32], filled[32] = {}, passes = 1;
  EACH_OF (mask) {
    const u32 word = u32(addresses[l]) >> __builtin_ctz(unit), bank = word & (banks - 1);
    u32 *begin = words[bank], *end = begin + filled[bank];
    if (access == ATOMIC || std::find(begin, end, word) == end)
      *end = word, passes = most(passes, ++filled[bank]);
  }
  return passes;
}

// Lanes that are at one instruction.
struct Group {
  s32 pc;
  u32 mask;
  enum { READY, AT_COLLECTIVE, AT_BARRIER } state;
};

struct Launch {
  const Op* ops;
  Counts* counts;
  const u8* registers;  // a warp's first contents
  u64 register_bytes, shared_bytes, local_bytes, step_limit, device, checked;
  u32 grid[3], block[3];
  u64 longest_warp;
  s64 fault_pc;
};

// Always runs the lanes at the lowest instruction, so that they wait for each other where paths
// meet. The parser has put the blocks in an order that makes this so.
struct Runner : Warp {
  std::vector<Group> groups;
  u32 present;
  u64 steps;

  void park(Group group) {
    if (!group.mask) return;
    for (Group& other : groups)
      if (other.pc == group.pc &&
          (other.state == Group::AT_BARRIER) == (group.state == Group::AT_BARRIER)) {
        other.mask |= group.mask, other.state = group.state;
        return;
      }
    groups.push_back(group);
  }

  // The lanes whose member masks name only lanes that are here.
  u32 complete(const Op& op, u32 here) {
    u32 done = 0, own = 0, differs = 0;
    if (op.control_is_register)
      LANES members[l] = at<u32>(op.control)[l] & present;
    else
      LANES members[l] = u32(op.control) & present;
    const u32 first = members[__builtin_ctz(here)];
    LANES done |= u32(!(members[l] & ~here)) << l, own |= members[l] & 1u << l;
    LANES differs |= u32(members[l] != first) << l;
    if (here & ~own) fail("lanes %#x are not in their own member mask", here & ~own);
    if (differs & here)
      EACH_OF (done& here) {
        const u32 mask = members[l];
        EACH_OF (mask)
          if (members[l] != mask) fail("member masks %#x and %#x overlap", mask, members[l]);
      }
    return done & here;
  }

  // Lanes may meet at different `bar.warp.sync`s, which have no handler.
  bool meet_apart(Launch& launch) {
    u32 waiting = 0;
    const auto waits = [&](const Group& group) {
      return group.state == Group::AT_COLLECTIVE && !launch.ops[group.pc].run;
    };
    for (const Group& group : groups) waiting |= waits(group) ? group.mask : 0;
    const std::vector<Group> before = std::move(groups);
    groups.clear();
    bool met = false;
    for (const Group& group : before) {
      u32 free = 0;
      const Op& op = launch.ops[group.pc];
      if (waits(group))
        EACH_OF (group.mask) {
          const u32 mask = op.control_is_register ? at<u32>(op.control)[l] : u32(op.control);
          free |= u32(!(mask & present & ~waiting)) << l;
        }
      park({group.pc, group.mask & ~free, group.state});
      park({group.pc + 1, free, Group::READY});
      met |= free != 0;
    }
    if (met) order.meet_warp(*this);
    return met;
  }

  // Runs until all lanes have left or are at a barrier.
  void run(Launch& launch) {
    while (true) {
      Group* lowest = nullptr;
      const Group* stuck = nullptr;
      for (Group& group : groups) {
        if (group.state == Group::READY && (!lowest || group.pc < lowest->pc)) lowest = &group;
        if (group.state == Group::AT_COLLECTIVE) stuck = &group;
      }
      if (lowest) {
        const Group group = *lowest;
        *lowest = groups.back(), groups.pop_back();
        advance(launch, group.pc, group.mask);
      } else if (!stuck) {
        return;
      } else if (const Group group = *stuck; !meet_apart(launch)) {
        launch.fault_pc = group.pc;
        fail("lanes %#x wait for a lane that never arrives", group.mask);
      }
    }
  }

  void advance(Launch& launch, s32 pc, u32 mask) {
    s32 meeting = INT32_MAX;
    for (const Group& group : groups)
      if (group.pc > pc) meeting = least(meeting, group.pc);
    for (; pc != meeting; ++pc) {
      const Op& op = launch.ops[pc];
      const u32 on = op.guard < 0 ? mask : mask & (*at<u32>(op.guard) ^ -op.negated);
      launch.fault_pc = pc, counts = launch.counts + pc;
      if (op.kind == COLLECTIVE && on) {
        if (const u32 done = complete(op, on); done != on) {
          if (done) count(done);
          if (done && op.run) op.run(*this, op, done);
          park({pc, on & ~done, Group::AT_COLLECTIVE});
          return park({pc + 1, mask & ~(on & ~done), Group::READY});
        }
      }
      count(on);
      if (!on) continue;
      if (op.kind == PLAIN || op.kind == COLLECTIVE) {
        if (op.run) op.run(*this, op, on);
        if (!op.run && op.kind == COLLECTIVE) order.meet_warp(*this);
        continue;
      }
      if (op.kind == TRAP) fail("trap");
      if (steps > launch.step_limit) fail("a warp is still running after %lu instructions", steps);
      if (op.kind == BRANCH && on == mask && groups.empty()) {
        pc = op.target - 1;
        continue;
      }
      if (op.kind == BRANCH) park({op.target, on, Group::READY});
      if (op.kind == BARRIER) park({pc, on, Group::AT_BARRIER});
      return park({pc + 1, mask & ~on, Group::READY});
    }
    park({pc, mask, Group::READY});
  }

  void count(u32 mask) { ++steps, ++counts->runs, counts->lanes += __builtin_popcount(mask); }
};

// Opens a barrier that all its threads have reached. Returns false when the block has ended.
bool open_barrier(Launch& launch, std::vector<Runner>& warps) {
  u32 arrived[16] = {}, whole_warps[16] = {}, yes[16] = {}, alive = 0;
  for (Runner& warp : warps)
    for (const Group& group : warp.groups) {
      const Op& op = launch.ops[launch.fault_pc = group.pc];
      const int lanes = __builtin_popcount(group.mask);
      alive += lanes, arrived[op.target] += lanes;
      whole_warps[op.target] += &group == warp.groups.data();
      if (op.control_is_register)
        yes[op.target] += __builtin_popcount(group.mask & *warp.at<u32>(op.control));
    }
  bool opened = false;
  for (Runner& warp : warps)
    for (Group& group : warp.groups) {
      const Op& op = launch.ops[group.pc];
      if (op.offset ? 32 * whole_warps[op.target] < op.offset : arrived[op.target] < alive)
        continue;
      warp.yes_votes = yes[op.target], warp.voters = arrived[op.target];
      if (op.run) op.run(warp, op, group.mask);
      ++group.pc, group.state = Group::READY, opened = true;
    }
  if (alive && !opened) fail("threads wait at a barrier for one that never arrives");
  order.meet_block();
  return opened;
}

void run_grid(Launch& launch, u32* index) {
  const u32 threads = launch.block[0] * launch.block[1] * launch.block[2];
  struct alignas(64) Line {
    u8 bytes[64];
  };
  std::vector<Runner> warps((threads + 31) / 32);
  const u64 own_lines = (launch.register_bytes + 32 * launch.local_bytes) / 64 + 1;
  std::vector<Line> own(warps.size() * own_lines), shared(launch.shared_bytes / 64 + 1);
  for (u64 b = 0; b < u64(launch.grid[0]) * launch.grid[1] * launch.grid[2]; ++b) {
    index[0] = b % launch.grid[0], index[1] = b / launch.grid[0] % launch.grid[1];
    index[2] = b / launch.grid[0] / launch.grid[1];
    ++block_serial, order.begin_block();
    if (is_checked) shared_shadow.assign(launch.shared_bytes, {});
    memset(shared.data(), GARBAGE, launch.shared_bytes);
    for (u32 w = 0; w < warps.size(); ++w) {
      Runner& warp = warps[w];
      warp.registers = own[w * own_lines].bytes, warp.shared = shared[0].bytes;
      warp.local = warp.registers + launch.register_bytes;
      warp.shared_bytes = launch.shared_bytes, warp.local_bytes = launch.local_bytes;
      if (!b) memcpy(warp.registers, launch.registers, launch.register_bytes);
      memset(warp.local, GARBAGE, 32 * launch.local_bytes);
      LANES {
        const u32 t = 32 * w + l, x = launch.block[0], y = launch.block[1];
        const u32 values[SPECIALS] = {t % x, t / x % y, t / x / y, index[0], index[1], index[2], w};
        for (int i = 0; i < SPECIALS; ++i) warp.at<u32>(128 * i)[l] = values[i];
      }
      warp.present = ~0u >> (32 - least(32u, threads - 32 * w)), warp.steps = 0;
      warp.number = u8(w), warp.met = 0;
      warp.groups = {{0, warp.present, Group::READY}};
    }
    do
      for (Runner& warp : warps) warp.run(launch);
    while (open_barrier(launch, warps));
    for (Runner& warp : warps) launch.longest_warp = most(launch.longest_warp, warp.steps);
  }
}

}  // namespace

void fail(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  throw Fault();
}

bool resolve(Warp& warp, Space space, Access access, u64* __restrict addresses, u32 size,
             u32 mask) {
  const u64 first = addresses[__builtin_ctz(mask)];
  u64 differing = 0;
  if (mask != ~0u) LANES addresses[l] ^= (addresses[l] ^ first) & (u64(mask >> l & 1) - 1);
  LANES differing |= addresses[l] ^ first;
  if ((first | differing) & (size - 1)) fail("misaligned access of %u bytes", size);
  if (space == GENERIC && differing >> 56) {
    EACH_OF (mask) {
      u64 alone[32] = {};
      alone[l] = addresses[l];
      resolve(warp, GENERIC, access, alone, size, 1u << l);
      addresses[l] = alone[l];
    }
    EACH_OF (~mask) addresses[l] = addresses[__builtin_ctz(mask)];
    return false;
  }
  if (space == GENERIC) {
    const u64 window = first >> 56 << 56;
    space = window == SHARED_WINDOW ? SHARED : window == LOCAL_WINDOW ? LOCAL : GLOBAL;
    if (space != GLOBAL) LANES addresses[l] -= window;
  }
  Counts& counts = *warp.counts;
  if (space == GLOBAL) {
    count_global(counts, access, addresses, size, differing ? mask : 1);
    if (is_checked) check_order(warp, space, access, addresses, size, mask, !differing);
    return !differing;
  }
  u32 low = u32(first), high = low;
  if (differing) LANES low = least(low, u32(addresses[l])), high = most(high, u32(addresses[l]));
  const u64 limit = space == SHARED ? warp.shared_bytes : warp.local_bytes;
  if ((addresses[0] | differing) >> 32 || u64(high) + size > limit)
    fail("out-of-bounds %s access of %u bytes at %u, of %lu", space == SHARED ? "shared" : "local",
         size, high, limit);
  if (space == LOCAL) {
    ++counts.local_runs;
    LANES addresses[l] += u64(warp.local) + l * warp.local_bytes;
    return false;
  }
  if (is_checked) check_order(warp, space, access, addresses, size, mask, !differing);
  const bool is_plain = high / 4 - low / 4 < 32 && access != ATOMIC;
  ++counts.shared_runs;
  counts.shared_passes += most(size / 8, is_plain ? 1 : bank_passes(access, addresses, size, mask));
  LANES addresses[l] += u64(warp.shared);
  return !differing;
}

// A gap follows each allocation, so that an overrun does not land in the next.
extern "C" u64 device_allocate(u64 size, u64 device) {
  void* memory = aligned_alloc(256, (size / 256 + 17) * 256);
  if (!memory) return 0;
  memset(memory, GARBAGE, size);
  allocations[u64(memory)] = {u64(memory), size,
                              static_cast<Sector*>(calloc(size / 32 + 1, sizeof(Sector))),
                              static_cast<Shadow*>(calloc(size + 1, sizeof(Shadow))), device};
  return u64(memory);
}

extern "C" void device_host_wrote(u64 address, u64 size) {
  const Allocation& owner = std::prev(allocations.upper_bound(address))->second;
  for (u64 i = 0; i < size; ++i) owner.shadow[address - owner.begin + i].initialised = true;
}

extern "C" void device_free(u64 address) {
  free(allocations.at(address).shadow);
  free(allocations.at(address).sectors), free(reinterpret_cast<void*>(address));
  allocations.erase(address);
  std::fill(std::begin(recent), std::end(recent), Allocation());
}

// Returns what went wrong, or null.
extern "C" const char* device_launch(Launch* launch) {
  u32 index[3] = {};
  launch_serial = block_serial + 1, order.begin_launch();
  current_device = launch->device, is_checked = launch->checked;
  try {
    run_grid(*launch, index);
    return nullptr;
  } catch (Fault) {
    const size_t used = strlen(message);
    snprintf(message + used, sizeof message - used, " in block (%u, %u, %u)", index[0], index[1],
             index[2]);
    return message;
  }
}

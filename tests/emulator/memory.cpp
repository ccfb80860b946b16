// Device and shared memory. Every access is checked for bounds, alignment, initialisation, and
// races: between lanes that no barrier separates, and between the blocks of one launch.
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <vector>

#include "runtime.h"

constexpr int SHARED_BYTES = 48 * 1024, MARGIN = 4096;

alignas(16) unsigned char shared_memory[SHARED_BYTES];

namespace emulator {
namespace {

enum Access { READ, WRITE, ATOMIC };
constexpr unsigned char SEVERAL = 255;

// The latest accesses to a byte. An epoch lasts from one barrier to the next.
struct Shadow {
  unsigned written, read;
  unsigned char writer, reader;
  bool initialised, atomic;
};

struct Region {
  Word begin, size;
  Shadow* shadow;
  int device;
};

std::map<Word, Region> regions;
Shadow shared_shadow[SHARED_BYTES];
Region shared{Word(shared_memory), 0, shared_shadow, 0}, recent{};
unsigned epoch = 1, block_epoch, launch_epoch;
int current_device;

Word watched;
std::vector<std::pair<Word, int>> watched_reads[WARP];

void scribble(void* memory, Word size) {
  Word state = noise() | 1;
  for (Word i = 0; i < size; ++i)
    static_cast<char*>(memory)[i] = char((state *= 0x9E3779B97F4A7C15) >> 56);
}

bool holds(const Region& region, Word address, Word size) {
  return address >= region.begin && address + size <= region.begin + region.size;
}

const Region* find(Word address, Word size) {
  if (holds(recent, address, size)) return &recent;
  auto next = regions.upper_bound(address);
  if (next == regions.begin() || !holds((--next)->second, address, size)) return nullptr;
  return &(recent = next->second);
}

void check(const void* pointer, int size, int alignment, Access access) {
  if (on_own_stack(pointer)) return;
  const Word address = Word(pointer);
  const bool in_shared = holds(shared, address, size);
  const Region* region = in_shared ? &shared : find(address, size);
  const auto refuse = [&](const char* cause) {
    const std::string place = !region ? ""
                                      : std::string(in_shared ? " at shared" : " at global") +
                                            " offset " + std::to_string(address - region->begin);
    fail(cause + std::string(access == READ ? " on a read" : " on a write") + place);
  };
  if (!region) refuse("out of bounds");
  if (!in_shared && region->device != current_device) refuse("another device's memory");
  if (address % alignment) refuse("misaligned address");
  if (region->begin == watched && access == READ) watched_reads[lane].push_back({address, size});

  const auto concurrent = [](unsigned when, int who) {
    return when == epoch ? who != lane : when >= launch_epoch && when < block_epoch;
  };
  for (Shadow *byte = region->shadow + (address - region->begin), *end = byte + size; byte < end;
       ++byte) {
    if (concurrent(byte->written, byte->writer) && !(byte->atomic && access == ATOMIC))
      refuse("race with a write");
    if (access != READ && concurrent(byte->read, byte->reader)) refuse("race with a read");
    if (access != WRITE && !byte->initialised) refuse("uninitialised memory");
    if (access != READ) {
      const bool again = byte->written == epoch && byte->writer != lane;
      *byte = {epoch,        byte->read, again ? SEVERAL : (unsigned char)lane,
               byte->reader, true,       access == ATOMIC};
    } else if (byte->read < launch_epoch || byte->read >= block_epoch) {
      // Another block's read is kept, since no barrier can order it.
      byte->reader = byte->read == epoch && byte->reader != lane ? SEVERAL : lane;
      byte->read = epoch;
    }
  }
}

// The lanes' k-th reads are one instruction, which costs a transaction per 32-byte sector.
void count_sectors() {
  for (size_t k = 0;; ++k) {
    std::set<Word> sectors;
    for (const auto& reads : watched_reads)
      if (k < reads.size())
        sectors.insert(reads[k].first / 32), counts.watched_bytes += reads[k].second;
    if (sectors.empty()) break;
    counts.watched_sectors += sectors.size();
  }
  for (auto& reads : watched_reads) reads.clear();
}

}  // namespace

void begin_launch(int device) { current_device = device, launch_epoch = ++epoch; }

void begin_block(int shared_bytes) {
  block_epoch = ++epoch;
  shared.size = shared_bytes;
  scribble(shared_memory, shared_bytes);
  std::fill_n(shared_shadow, shared_bytes, Shadow{});
}

void after_meeting(bool barrier) {
  epoch += barrier;
  if (watched) count_sectors();
}

void atomic_access(const void* address, int size) { check(address, size, size, ATOMIC); }

extern "C" {

// The margins keep an overrun from landing in the next allocation.
Word emulator_allocate(Word size, int device) {
  char* memory = static_cast<char*>(aligned_alloc(MARGIN, (size / MARGIN + 3) * MARGIN)) + MARGIN;
  scribble(memory, size);
  regions[Word(memory)] = {Word(memory), size,
                           static_cast<Shadow*>(calloc(size + 1, sizeof(Shadow))), device};
  return Word(memory);
}

void emulator_free(Word address) {
  free(regions.at(address).shadow);
  free(reinterpret_cast<char*>(address) - MARGIN);
  regions.erase(address);
  recent = {};
}

void emulator_host_wrote(Word address, Word size) {
  const Region& region = *find(address, size);
  for (Word i = 0; i < size; ++i) region.shadow[address - region.begin + i].initialised = true;
}

void emulator_watch(Word address) { watched = address; }

#define HOOKS(size)                                                              \
  void __tsan_read##size(void* at) { check(at, size, std::min(size, 8), READ); } \
  void __tsan_write##size(void* at) { check(at, size, std::min(size, 8), WRITE); }
HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)
void __tsan_read_range(void* at, Word size) { check(at, int(size), 1, READ); }
void __tsan_write_range(void* at, Word size) { check(at, int(size), 1, WRITE); }
void __tsan_init() {}
}

}  // namespace emulator

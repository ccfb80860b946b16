// The one data layout. backends/layout/header.py reads these structs and enums to build the same
// bytes, so keep to one plain field per line.
#pragma once

namespace rcpsp {

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i32 = int;
using i64 = long long;

enum Direction { FORWARD, BACKWARD };
enum Scheme { PARAMETERIZED, PARAMETERIZED_PRECEDENCE, SERIAL, PARALLEL, LIST, ORDERED };
enum Stop { RUNNING, BOUND, SCHEDULES, GENERATIONS, TIME };
enum Algorithm { GA_RKV, MEMETIC, EVOLUTION };
enum Stage { BREED, DECODE, ASSESS, SELECT };
enum Method { BY_PROFILE, BY_EVENTS, BY_SMALL_EVENTS };  // of running a policy on scenarios
enum Weighting { GAP, GAP_SQUARED, INVERSE, MAKESPAN };

constexpr int FROM_START = 1;  // the bits of `Link::flags`
constexpr int TO_FINISH = 2;
constexpr int FORCES_ORDER = 4;        // A list must follow the link.
constexpr int NEVER_BACK = 8;          // Its gap is not negative, so a search follows it.
constexpr int MOST_REPAIRS = 8;        // that one activity asks for in a pass: more gained nothing
constexpr int MOST_BREACH = 33554432;  // 2^25
constexpr int INLINE_LINKS = 3;        // predecessors in an activity's record: PSPLIB has no more
constexpr int LONGEST_SLOTTED = 16;    // time slots that one update of a profile covers
constexpr int WINDOW = 32;             // the profile entries that one test covers
constexpr int HISTORY_SIZE = 512;      // improvements that a search remembers
constexpr int INVALID = -1;
constexpr int NO_MAKESPAN = 2147483647;
constexpr int MOST_SCORE = 536870912;  // 2^29, for a makespan: with a penalty that fits 31 bits
constexpr int WHOLE_SHARE = 65536;     // all of a budget, in the units of a share
constexpr int LANDMARKS = 64;  // activities in a member's signature: a byte each fills a cache line
constexpr int SIZE_STEP = 4;   // members whose signatures are compared at once
constexpr int NO_LOOK_AHEAD = -1;  // the handicap rate of a pass that keeps to its list
constexpr int RATE_UNIT = 256;     // a handicap rate of so much is one time unit per rank
constexpr int PRICE_BITS = 8;      // the binary places of a price
constexpr int MOST_BUDGETS = 32;
constexpr int LOOKED_AT = 32;      // options in one step of a change of modes: one for each lane
constexpr int MOST_URGENT = 2047;  // a founder's urgency, so that a counting sort takes it
constexpr int SHEET = 32;          // scenarios whose durations lie side by side: one for each lane
constexpr int HALF_SHEET = 16;     // a bundle's size, where no row takes more scenarios
constexpr int GROUP_SIZE = 4;      // resources that share a 64-bit word, in a policy by events
constexpr int SET_BITS = 128;      // activities in one part of a set
constexpr int SMALL_PLANES = 2;    // binary digits that count to INLINE_LINKS waits and one more
constexpr int CHAIN_STEP = 4;      // chains whose finishes are compared in one turn of a loop
constexpr int SMALL_BEAM_PLANES = 4;  // binary digits that count a duration, in a small beam
constexpr int TRAIL_RANK_BITS = 11;   // of a beam's trail entry; the others lead to the one before
constexpr int PICKED_AT_ONCE = 32;    // by a CPU, which so reads and writes past the end of a range
constexpr int SCOUT_WARPS =
    16;                      // the most on one beam: at 128 registers they fill a multiprocessor
constexpr int NO_BEAM = -1;  // the time of a scout that has none under way

// An activity as a pass in one direction sees it.
struct alignas(16) Activity {
  u32 demand;  // the first word of its packed demands
  i32 duration;
  u16 before[INLINE_LINKS];  // its first predecessors, padded with n
  u16 before_count;
};

// A link as a pass in one direction sees it: from the other activity's finish to the owner's start,
// unless `flags` say otherwise.
struct Link {
  u16 other;
  u16 flags;
  i32 lag;
};

// Where a decoder's arrays lie in its block of memory, which begins with the profile. Sorts borrow
// the profile's room, and a GPU's list pass stages its activities at `when`.
struct Workspace {
  i32 order;
  i32 finish;
  i32 modes;
  i32 when;
  i32 entries;
  i32 bytes;
};

// Where the arrays of a policy by events lie. They take the place of a decoder's profile.
struct EventSpace {
  i32 finishes;
  i32 counters;
  i32 ready;
  i32 spare;
  i32 rank;
  i32 activities;
  i32 demands;
  i32 successors;
  i32 fitting;
  i32 bytes;
};

// Durations in ticks, with a column for each mode of each activity.
//
// A policy by events numbers the amounts that can be spare of all resources in one run, and calls
// those levels. A chain is some activities of which each must wait for the one before.
struct Scenarios {
  const i32* ticks;   // [sheet][column][SHEET]
  const i32* column;  // [mode index]
  double tick;        // in units of time
  i32 columns;
  i32 method;
  i32 bundle_size;      // the most scenarios that a team takes together
  i32 lateness_weight;  // For a search, a makespan includes so many times the lateness.
  // Only for the methods by events:
  const u16* chain;        // [n]
  const u64* demands;      // [column][group]
  const u64* capacities;   // [group]: as levels
  const u64* top_levels;   // [group]: those of the greatest demands, which serve all above them too
  const i32* first_level;  // [group][GROUP_SIZE] and the end: that of a resource with none spare
  i32 chains;              // a multiple of CHAIN_STEP * SHEET / bundle_size
  i32 parts;               // of a set of activities, with a bit to spare after the last
  i32 planes;              // the binary digits that count an activity's waits
  i32 groups;
  i32 levels;
  EventSpace space;
};

// An instance. Resources that can never bind are left out, and the rest are packed into words:
// each has a field wide enough for its capacity, and a guard bit on top. A field holding load
// plus demand plus bias sets its guard bit exactly when the capacity is exceeded.
//
// An activity's usable modes fill its mode slots in turn. In slot s, activity j has the mode index
// 2ns + j, by which it is found in `activities` and in the arrays that are marked so.
struct Tables {
  i32 n;
  i32 words;
  i32 horizon;           // no pass without repairs ends later
  i32 reach;             // nor one of a faulty list, which may repeat the longest activity n times
  i32 longest_schedule;  // A pass with a greater makespan is no schedule.
  i32 longest;           // duration
  i32 slotted;           // whether profiles have a slot per time unit, rather than breakpoints
  i32 bytewise;          // whether there are at most four resources, and each demand fits a byte
  i32 capacity[4];       // if so
  i32 most_capacity;
  i32 critical_path;
  i32 crude_bound;  // on the makespan, to tell how long profiles get
  i32 dense;        // whether any activity has more than INLINE_LINKS links on one side
  i32 stride;       // the entries in a row of a profile
  i32 buckets;      // for a GPU's sort: a multiple of 128
  i32 timed;        // whether there are lags, release times, deadlines or changes of capacity
  i32 typed;        // whether any link has another type than FS
  i32 maximal;      // whether there are maximal lags
  i32 repairs;      // the most placements that they may add to a pass, or 0 if none is ever needed
  i32 steps;        // of the capacities, the first at time 0
  i32 mode_slots;   // the most usable modes of an activity, or 0 in a single-mode project
  i32 budgets;
  Workspace workspace;
  const Activity* activities;  // [slot][direction][n]
  const i32* first_link;       // [direction][n] and the end: offsets into `links`
  const u16* links;            // the predecessors beyond `Activity::before`
  const u32* demand;           // [mode index][words]
  const u32* bias;             // [words]
  const u32* guards;           // [words]
  const u32* byte_demand;      // [mode index]
  const i32* tail;             // [n]
  // Only if `timed`:
  const i32* first_timed;  // [direction][n][minimal, maximal] and the end, in `timed_links`
  const Link* timed_links;
  const i32* release;    // [n]
  const i32* deadline;   // [n], or null
  const i32* head;       // [direction][n]: no schedule starts the activity sooner
  const i32* step_time;  // [steps]
  const u32* step_load;  // [steps][words]: by how much the capacities lie below their peaks
  // Only if there are `mode_slots`:
  const u16* mode_count;   // [n]: of usable modes
  const u16* mode_number;  // [mode index]: as in the file
  const i32* use;          // [mode index][budgets]
  const i32* budget;       // [budgets]
  // Or null. With scenarios, the times of `timed` are in ticks.
  const Scenarios* scenarios;
};

// A population to decode. With scenarios, `makespans` and `starts` have an axis for those after
// that for the rows, and hold doubles.
struct Evaluation {
  const Tables* tables;
  u32* rows;  // [count][width]: the bits of genes, or activity and mode numbers
  i32* makespans;
  i32* starts;          // [count][n], or null
  i32* passes;          // or null
  i32* repaired;        // or null: the placements that repairs have added to those
  i32* modes;           // [count][n], if there are modes
  i32* excess;          // [count][budgets], likewise
  i32* first_scenario;  // [count], or null if every row begins with scenario 0
  i32 scenarios;        // for each row, or 0
  i32 bundles;          // for each row, or 1
  i32 count;
  i32 width;
  i32 item_bytes;  // 4, or 1 or 2 for activity numbers
  i32 scheme;
  i32 improve;
  float delay_scale;
  i32 first_invalid;  // lowered to the first row that cannot be decoded
};

// The few numbers that the host reads back from a search.
struct SearchProgress {
  i64 generations;
  i64 schedules;
  i32 makespan;
  i32 stop;
};

// A usable mode, as a search weighs it. The options of an instance are in a scattered order.
struct Option {
  u16 activity;
  u16 slot;
};

// What every search has. An algorithm's state begins with it.
struct SearchState {
  SearchProgress progress;
  const Tables* tables;
  i32* best_starts;
  i32* best_modes;
  const u16* fitting;       // [n]: slots that keep the budgets, or null if none are known
  const Option* options;    // [option_count], and then the first LOOKED_AT again
  const i32* cost;          // [mode index]: what a mode's hold on the renewable resources is worth
  const i32* price;         // [budgets]: what a unit of excess is worth, with PRICE_BITS
  SearchProgress* history;  // [HISTORY_SIZE]: the generations that improved the makespan
  u64 seed;
  i64 schedule_limit;
  i64 generation_limit;
  i32 option_count;
  i32 time_worth;     // what a unit of time is worth in a score
  i32 delay_worth;    // the same, for the delay that a change of mode may cause
  i32 repair_weight;  // of excess in the first step of a repair, and how much each step adds
  i32 algorithm;
  i32 lower_bound;
  i32 child_count;  // in the coming generation
  i32 history_size;
  i32 time_share;  // of WHOLE_SHARE: how much of the time limit has gone, set by the host
};

// A search's place in a batch, by which the host and the device exchange all they need to.
struct SearchEntry {
  SearchState* search;
  SearchProgress progress;
  i32 time_share;
  i32 scouts;  // that it has left
};

struct GaRkvState {
  SearchState search;
  Evaluation offspring;
  Evaluation mirrored;  // next to `offspring`: the same children on the reversed network, if there
                        // are two `sides`
  i32* parent_makespans;  // [size]
  u32* parents;           // [size][width], swapped with `offspring.rows` after each generation
  u64* ranking;           // [size]: first the elite's makespans over their row numbers, in order
  u64* wheel;             // [size]: the running sum of the parents' roulette weights
  u64 mutation;           // probabilities, scaled by 2^32
  u64 crossover;
  i32 size;
  i32 elite;
  i32 improve;
  i32 weighting;
  i32 sides;
  i32 polar;       // the leading genes that are mostly drawn as 0 or 1
  i32 explore;     // the first generations, with small tournaments and no rewriting
  i32 tournament;  // the members that compete to be a parent, or 0 for the wheel
  i32 uniform;     // whether crossover takes each gene from either parent, and not at one cut
  i32 crowding;    // whether child i descends from member i, and yields to it if it is worse
  i32 exploring_tournament;  // in place of `tournament`, in those generations
  i32 founder_repair_steps;  // the most changes of mode for a row of the first generation
  i32 child_repair_steps;    // and for a later one
  float polar_stretch;       // of a uniform gene about 0.5, before it is clipped to [0, 1]
  float rewrite_scale;       // or 0, to leave genes as they were bred
};

// A child under way. It takes one pass in each generation until it is judged.
struct Child {
  i32 record;
  i32 passes;         // so far; 0 leaves its place to a new child
  i32 direction;      // of the coming pass
  i32 handicap_rate;  // of that pass, for `Decoder::look_ahead_pass`, or NO_LOOK_AHEAD
  i32 makespan;       // of the last pass assessed
  i32 latest;         // the makespan of the pass just made
  i32 ceiling;        // a coming pass that ends later is the child's last
  i32 penalty;        // for its excess over the budgets
};

// Where the arrays of a beam lie in its scout's memory.
struct BeamSpace {
  i32 activities;
  i32 ranked;
  i32 due;
  i32 numbers;
  i32 successors;
  i32 fitting;
  i32 durations;
  i32 newly_due;
  i32 partials;
  i32 extensions;
  i32 options;
  i32 has_options;
  i32 values;
  i32 picked;
  i32 seen;
  i32 trail;
  i32 bytes;
};

// What all beams of a search have in common. Values are in points.
struct Beams {
  const i32* tails;     // [direction][n]
  const i32* pulls;     // [n]: what each unit of time by which it is ahead of its guide is worth
  const u16* backward;  // [n]: each activity after its successors
  i32 time_worth;       // of a unit of time in which the resources are as busy as on average
  i32 due_worth;        // of having started an activity that is due
  i32 due_margin;       // It is due so long before its tail would outlast the guide.
  i32 most_skips;       // of activities that fit, among those that start at one time
  i32 longest;          // time that a beam may take
  i32 is_small;         // whether sets have one part, and counters the small numbers of planes
  i32 parts;            // of a set
  i32 planes;           // the binary digits that count an activity's waits, and then its duration
  i32 most_width;       // a multiple of 32
  i32 most_extensions;  // in one step
  i32 trail_length;
  i32 seen_bits;  // of a place in the table that finds twins
  BeamSpace space;
};

// A beam between two of its steps.
struct BeamProgress {
  i32 time;        // of the coming step, or NO_BEAM
  i32 width;       // the most partial schedules that a step keeps
  i32 size;        // those that the last one kept
  i32 trail_size;  // entries
  i32 placements;  // so far
  i32 allowed;     // the placements after which it is given up
};

// A child whose lists are made by beams, one after the other.
struct Scout {
  BeamProgress beam;
  i32 beams;           // that it has begun
  i32 direction;       // of the last of those
  i32 guide_length;    // the makespan of that beam's guide
  i32 cost_per_width;  // in placements, by the last beam that it has ended
  i32 placements;      // in this generation, beside those of a pass
};

// The part of a memetic search that follows its founding.
struct Scouting {
  Beams beams;
  Scout* scouts;
  i32* prices;     // [scout][n]: what a unit of an activity's time is worth
  u64* memory;     // [scout][beams.space.bytes]
  i32 size;        // of scouts, or 0 once they are done
  i32 share;       // of WHOLE_SHARE: how much of the budget has gone by then
  i32 leg;         // the placements after which a beam pauses until the next generation
  i32 first_cost;  // the placements that a beam is planned to take at first
  i32 growth;      // It also gets one in so many of those that its scout has made so far.
  i32 most_cost;
  i32 planned_cost;  // of a beam that begins in the coming generation
  i32 learning;      // of WHOLE_SHARE: how much of an error in the prices one beam corrects
};

// Members and children each own a record, so that one replaces another by an exchange of numbers.
struct MemeticState {
  SearchState search;
  Scouting scouting;
  u16* orders;         // [record][direction][n]: a schedule as a list to decode in that direction
  u16* modes;          // [record][n]: slots
  i32* slacks;         // [record][n]: with modes, by how much each activity could be longer
  u16* claimed_modes;  // [child][n]: of a child that would improve the makespan
  Child* children;
  i32* finishes;              // [child][direction][n]
  i32* ends;                  // [child]: with times, the length of its last pass
  i32* repaired;              // [child]: with repairs, the placements that they added to that pass
  u64* child_signatures;      // [child][LANDMARKS / 8]
  u64* signatures;            // [LANDMARKS / 8][size]: a byte per landmark, for its relative time
  i32* records;               // [size]
  i32* makespans;             // [size]
  i32* scores;                // [size]: the less, the better
  u64* claims;                // [size]: the best child that would replace this member
  const u16* tails;           // [direction][n]: twice one, plus a weight, is at most MOST_URGENT
  const u16* weights;         // [n]: of an activity's demands
  const u16* landmarks;       // [LANDMARKS], or all n: the activities with most work
  const i32* slack_worth;     // per landmark: what a unit of its slack takes off a score
  const u16* initial;         // the list of a given schedule, or null
  const u16* backward_order;  // [n]: with times, each activity after its successors
  const i32* structures;      // [n]: with maximal lags, numbers that those on a cycle share
  u64 best_claim;             // the best child that would improve the makespan
  i32 first_size;             // of the population, which shrinks with the budget by SIZE_STEPs
  i32 last_size;
  i32 size;
  i32 most_children;
  i32 founding;  // generations
  i32 founder_passes;
  i32 worst;          // makespan among the members
  i32 coming_worst;   // the same, while a generation's claims are granted
  i32 first_spacing;  // the least distance between members, which falls to 0 with the budget
  i32 spacing;
  i32 handicap_rate;  // of a child's first pass
  i32 by_ready;   // whether passes that look ahead go by ready times, and not by earliest starts
  i32 tolerance;  // by how much a first pass may end after the child's mother
  i32 choosy_mothers;     // whether a mother is the better of two members, and not any one
  i32 shortest_window;    // the positions of a list that a child takes from its mother
  i32 window_spread;      // by how many more they may be
  i32 most_shifts;        // of single activities in a child's list
  i32 allowed_repairs;    // the placements that they may add to a pass of the coming generation
  i32 ungathered_period;  // one founder in so many leaves its cycle structures spread out
  i32 odd_placements;     // that were made beyond the whole schedules
  // Only with modes:
  i32 founder_mode_steps;     // in which a founder's random modes are improved
  i32 founder_excess_weight;  // in those steps
  i32 founder_repair_steps;   // the most that follow, to keep the budgets
  i32 most_random_changes;    // of a child's modes
  i32 most_improving_changes;
  i32 stern_excess_weight;  // in the improving changes of half the children; in the others' it is 1
};

struct Ramp {
  float first;
  float last;
};

// The search for a policy. Its children are the bundles of its trials.
struct EvolutionState {
  SearchState search;
  Evaluation trials;  // pair by pair
  float* priorities;  // [n]: as genes
  float* leads;  // [pair]: by how many ticks its first trial was quicker, over all its scenarios
  u64* keys;     // [trial][scenario]: room for a sort
  double ticks_per_unit;
  Ramp shake;   // by how much a trial raises or lowers each priority
  Ramp stride;  // by how much a pair with the usual lead moves it
  float last_shake;
  float usual_lead;  // a running mean of the leads' sizes, or 0 at first
  float adaptation;  // the weight of a generation in that mean
  i32 samples;       // of as many scenarios as a trial takes
  i32 band_from;     // the makespans that count, in order of size and as shares of WHOLE_SHARE
  i32 band_to;
};

}  // namespace rcpsp

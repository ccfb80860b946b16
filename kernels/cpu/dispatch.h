// Runs evaluations and searches on threads, with the kernels of one vector path.
#pragma once
#include <string>
#include <vector>

#include "thread_kernels.h"

namespace rcpsp {

// The paths that this processor can run, best first.
std::vector<std::string> vector_paths();

// Asked on the calling thread every so often. Once it says yes, no more work is handed out.
using Interrupt = bool (*)();

void evaluate(Evaluation& task, const std::string& path, int threads, Interrupt interrupt);

// Runs up to `generations`, and starts none after `slice` seconds. The generation under way at
// `deadline` seconds or at an interrupt is cut short and ends the search.
void advance(SearchState& search, i64 generations, double slice, double deadline,
             const std::string& path, int threads, Interrupt interrupt);

// One stage of a generation, on one thread.
void run_stage(SearchState& search, Stage stage, const std::string& path);

}  // namespace rcpsp

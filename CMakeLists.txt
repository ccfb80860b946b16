cmake_minimum_required(VERSION 3.18)
project(gpu_rcpsp LANGUAGES CXX)

option(SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(MSVC)
  message(FATAL_ERROR "gpu-rcpsp needs GCC or Clang. On Windows, install it under WSL.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Workspaces are reused under several types, and fused multiply-add would change results.
set(kernel_options -Wall -Wextra -fno-strict-aliasing -ffp-contract=off)
if(SANITIZE)
  list(APPEND kernel_options -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

nanobind_add_module(_cpu NOMINSIZE
  kernels/cpu/bindings.cpp kernels/cpu/dispatch.cpp kernels/cpu/model/lower_bounds.cpp
  kernels/cpu/simd/sorting.cpp)
target_compile_options(_cpu PRIVATE ${kernel_options})
target_link_libraries(_cpu PRIVATE Threads::Threads)

# Only these objects use instructions beyond the baseline; dispatch.cpp picks one at run time.
function(add_vector_path name bits)
  add_library(${name} OBJECT
    kernels/cpu/kernels.cpp kernels/cpu/policy_kernels.cpp kernels/cpu/scout_kernel.cpp)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_include_directories(${name} PRIVATE kernels/cpu)
  target_compile_definitions(${name} PRIVATE TARGET=${name} VECTOR_BITS=${bits})
  target_compile_options(${name} PRIVATE ${kernel_options} ${ARGN})
  target_link_libraries(_cpu PRIVATE ${name})
endfunction()

add_vector_path(portable 128)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(avx2_options -mavx2 -mbmi -mbmi2 -mpopcnt -mtune=skylake)
  add_vector_path(avx2 256 ${avx2_options})
  add_vector_path(avx512 512 ${avx2_options} -mavx512bw -mavx512cd -mavx512dq -mavx512vl -mprefer-vector-width=256)
  target_compile_definitions(_cpu PRIVATE X86_PATHS)
endif()

install(TARGETS _cpu LIBRARY DESTINATION gpu_rcpsp)
install(DIRECTORY kernels/common kernels/cuda DESTINATION gpu_rcpsp/kernels)

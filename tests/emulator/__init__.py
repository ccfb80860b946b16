"""A test tool that runs CUDA kernels of one warp per block on the host. It is never a backend."""

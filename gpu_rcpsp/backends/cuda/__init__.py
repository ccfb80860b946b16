"""The CUDA kernels through CuPy. `probe.open_cuda` is the way in."""

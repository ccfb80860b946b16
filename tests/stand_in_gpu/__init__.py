"""A GPU without one: NVRTC's PTX, executed warp by warp under a stand-in for CuPy."""

"""The executor and the stand-in must catch what hardware would let pass or get wrong."""

import numpy as np
import pytest

from stand_in_gpu.cupy_module import KernelFault, StandIn

SOUND = {
    "mirror": "tile[t] = t; __syncwarp(); out[t] = tile[31 - t];",
    "one_value": "tile[zero] = 7; out[t] = tile[t * zero];",
    "two_warps": "if (!threadIdx.y) tile[t] = t; __syncwarp(); if (threadIdx.y) out[t] = tile[t];",
}
BROKEN = {
    "no_barrier": ("tile[t] = t; out[t] = tile[31 - t + zero];", "race with a write on a read"),
    "ballot_for_barrier": (
        "tile[t] = t; int v = __ballot_sync(~0u, t); out[t] = v + tile[31 - t];",
        "race with a write on a read at shared",
    ),
    "overwrite": (
        "tile[t] = t; __syncwarp(); out[t] = tile[31 - t]; tile[t] = 0;",
        "race with a read on a write at shared",
    ),
    "two_values": ("tile[zero] = t;", "race between stores"),
    "shared_overrun": ("tile[t + 1] = t;", "out-of-bounds shared"),
    "global_overrun": ("out[t + 2] = t;", "out-of-bounds global"),
    "local_overrun": ("volatile int own[8] = {}; out[t] = own[t];", "out-of-bounds local"),
    "shared_garbage": ("out[t] = tile[t];", "uninitialised memory on a read at shared"),
    "global_garbage": ("tile[t] = out[t];", "uninitialised memory on a read at global"),
    "misaligned": ("if (!t) *(int*)((char*)out + 2 + zero) = 0;", "misaligned"),
    "early_exit": ("if (t < 31) out[t] = __ballot_sync(~0u, t & 1);", "never arrives"),
    "wrong_mask": ("out[t] = __shfl_sync(0xFFFF, t, 0);", "own member mask"),
    "lonely_barrier": ('asm volatile("bar.sync 1, 64;");', "never arrives"),
    "trap": ("if (t == 9) __trap();", "trap"),
}
SOURCE = "extern __shared__ int tile[];\n" + "".join(
    f'extern "C" __global__ void {name}(int* out, int zero) {{ int t = threadIdx.x; {body} }}\n'
    for name, body in (SOUND | {name: body for name, (body, _) in BROKEN.items()}).items()
)


def launch(name, blocks=1, warps=1):
    gpu = StandIn()
    out = gpu.empty(33, np.int32)
    kernel = gpu.RawModule(code=SOURCE, options=()).get_function(name)
    kernel((blocks,), (32, warps), (out, np.int32(0)), shared_mem=128)
    return out.get()[:32].tolist()


def test_sound_kernels_run():
    assert launch("mirror") == list(range(31, -1, -1))
    assert launch("one_value") == [7] * 32


@pytest.mark.parametrize("name", BROKEN)
def test_broken_kernels_are_caught(name):
    with pytest.raises(KernelFault, match=BROKEN[name][1]):
        launch(name)


def test_blocks_and_warps_that_share_memory_are_caught():
    with pytest.raises(KernelFault, match="race with a write on a write at global"):
        launch("mirror", blocks=2)
    with pytest.raises(KernelFault, match="race with a write on a read at shared"):
        launch("two_warps", warps=2)


def test_the_stand_in_checks_launches():
    gpu = StandIn()
    kernel = gpu.RawModule(code=SOURCE, options=()).get_function("mirror")
    out, zero = gpu.empty(64, np.int32), np.int32(0)
    for grid, arguments, shared, cause in [
        ((1,), (out,), 128, "takes arguments of"),
        ((1,), (out, 0), 128, "takes arguments of"),
        ((1,), (np.zeros(64, np.int32), zero), 128, "host array"),
        ((1,), (out[::2], zero), 128, "contiguous"),
        ((0,), (out, zero), 128, "launch limits"),
        ((1, 65536), (out, zero), 128, "launch limits"),
        ((1,), (out, zero), 49153, "launch limits"),
    ]:
        with pytest.raises(KernelFault, match=cause):
            kernel(grid, (32,), arguments, shared_mem=shared)
    with gpu.cuda.Device(1), pytest.raises(KernelFault, match="another device"):
        kernel((1,), (32,), (out, zero), shared_mem=128)


@pytest.mark.parametrize("access", [np.asarray, list, bool, int])
def test_the_host_cannot_touch_device_arrays(access):
    with pytest.raises(TypeError, match="Implicit"):
        access(StandIn().empty(1, np.int32))

"""The emulator and the stand-in must catch what hardware would let pass or get wrong."""

import numpy as np
import pytest

from emulator.cupy_stand_in import KernelFault, StandIn

KERNELS = {
    "sound": "tile[t] = t; __syncwarp(); out[t] = tile[31 - t];",
    "collectives": "out[t] = __ballot_sync(~0u, t < 3) + __shfl_xor_sync(~0u, t, 1)"
    " + 100 * __shfl_up_sync(~0u, t, 2);",
    "arrivals": "out[t] = atomicMin(out + 32, t);",
    "no_barrier": "tile[t] = 0; __syncwarp(); tile[t] = t; out[t] = tile[31 - t];",
    "ballot_for_barrier": "tile[t] = t; __ballot_sync(~0u, 1); out[t] = tile[31 - t];",
    "overwrite": "tile[t] = t; __syncwarp(); out[t] = tile[31 - t];"
    " __ballot_sync(~0u, 1); tile[t] = 0;",
    "shared_overrun": "tile[t + 1] = t;",
    "global_overrun": "out[t + 2] = t;",
    "shared_garbage": "out[t] = tile[t];",
    "global_garbage": "tile[t] = out[t];",
    "misaligned": "if (!t) *(int*)((char*)out + 2) = 0;",
    "early_exit": "if (t == 5) return; __syncwarp();",
    "two_barriers": "if (t < 5) { __syncwarp(); out[t] = 1; }"
    " else { tile[t] = 2; __syncwarp(); tile[t] += 3; }",
}
SOURCE = "extern __shared__ unsigned char shared_memory[];\n" + "".join(
    f'extern "C" __global__ void {name}(int* out, int unused) {{'
    f" int t = threadIdx.x; int* tile = (int*)shared_memory; {body} }}\n"
    for name, body in KERNELS.items()
)


def launch(name, blocks=1):
    gpu = StandIn()
    out = gpu.empty(33, np.int32)
    out[32:].set(np.int32([99]))
    gpu.RawModule(code=SOURCE, options=()).get_function(name)(
        (blocks,), (32,), (out, np.int32(0)), shared_mem=128
    )
    return out.get()[:32].tolist()


def test_sound_kernels_run():
    assert launch("sound") == list(range(31, -1, -1))
    assert launch("collectives") == [7 + (t ^ 1) + 100 * (t - 2 * (t >= 2)) for t in range(32)]


def test_the_order_of_threads_varies():
    assert len({launch("arrivals").index(99) for _ in range(20)}) > 3


def test_fresh_memory_is_garbage():
    assert len(set(StandIn().empty(64, np.int32).get().tolist())) > 32


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no_barrier", "race"),
        ("ballot_for_barrier", "race with a write on a read at shared"),
        ("overwrite", "race with a read on a write at shared"),
        ("shared_overrun", "out of bounds on a write in lane 31"),
        ("global_overrun", "out of bounds on a write in lane 31"),
        ("shared_garbage", "uninitialised memory on a read at shared"),
        ("global_garbage", "uninitialised memory on a read at global"),
        ("misaligned", "misaligned"),
        ("early_exit", "divergent barrier"),
        ("two_barriers", "divergent barrier"),
    ],
)
def test_broken_kernels_are_caught(name, cause):
    with pytest.raises(KernelFault, match=cause):
        launch(name)


def test_blocks_that_share_memory_are_caught():
    with pytest.raises(KernelFault, match="race with a write on a write at global"):
        launch("sound", blocks=2)


def test_the_stand_in_checks_launches():
    gpu = StandIn()
    kernel = gpu.RawModule(code=SOURCE, options=()).get_function("sound")
    out, zero = gpu.empty(64, np.int32), np.int32(0)
    for grid, arguments, shared, cause in [
        ((1,), (out,), 128, "2 arguments"),
        ((1,), (out, 0), 128, "wants int,"),
        ((1,), (out, np.int64(0)), 128, "wants int,"),
        ((1,), (gpu.empty(64, np.float32), zero), 128, r"wants int\*"),
        ((1,), (np.zeros(64, np.int32), zero), 128, r"wants int\*"),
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

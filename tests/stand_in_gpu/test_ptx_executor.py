"""Tiny kernels with known answers on the PTX executor."""

import numpy as np
import pytest

from stand_in_gpu import build, executor
from stand_in_gpu.model import sass
from stand_in_gpu.model.cards import CARDS
from stand_in_gpu.model.cost import Cost
from stand_in_gpu.semantics import Unsupported

T = np.arange(32)
PRELUDE = """
typedef unsigned u32; typedef unsigned long long u64;
extern __shared__ u32 s[];
__constant__ u32 primes[4] = {2, 3, 5, 7};
struct Pair { u32 low; u64 high; };
__noinline__ Pair split(u32 x) { if (x & 1) return {x, 0}; return {0, u64(x) << 40}; }
"""


def compiled(body, architecture="sm_80"):
    source = (
        f'{PRELUDE} extern "C" __global__ void k(u32* out, const u32* in) {{'
        f"const u32 t = threadIdx.x + blockIdx.x * blockDim.x, ALL = ~0u;\n{body}\n}}"
    )
    return build.compile_cuda(source, ("--std=c++17",), architecture)


def run(module, given=T, threads=32, blocks=1, outputs=1):
    """The words that a kernel, or its body, writes, and the launch."""
    module = compiled(module) if isinstance(module, str) else module
    out = executor.allocate(4 * threads * blocks * outputs).view(np.uint32)
    inputs = executor.allocate(4 * len(given)).view(np.uint32)
    inputs[:] = given
    arguments = [np.uint64(array.ctypes.data).tobytes() for array in (out, inputs)]
    launch = (
        executor.Module(module)
        .kernel("k")
        .launch((blocks,), (threads,), arguments, 4096, checked=False)
    )
    return out.tolist(), launch


def of(launch, opcode):
    instructions = launch.kernel.instructions
    return launch.counts[[made.opcode.startswith(opcode) for made in instructions]]


def parts(word, bits, signed=False):
    values = [word >> at & (1 << bits) - 1 for at in range(0, 32, bits)]
    return [value - (signed and value >> bits - 1) * (1 << bits) for value in values]


def each(bits, function, signed=False):
    def packed(a, b, _):
        pairs = zip(parts(a, bits, signed), parts(b, bits, signed))
        return sum(function(*pair) % (1 << bits) << bits * i for i, pair in enumerate(pairs))

    return packed


def signed(word):
    return parts(word, 32, True)[0]


def single(word):
    return np.float32(word >> 8)


ARITHMETIC = {
    "__popc(a) + __clz(b)": lambda a, b, c: a.bit_count() + 32 - b.bit_length(),
    "__brev(a) + __ffs(b)": lambda a, b, c: int(f"{a:032b}"[::-1], 2) + (b & -b).bit_length(),
    "__umulhi(a, b) + __mulhi(a, c)": lambda a, b, c: (a * b >> 32) + (signed(a) * signed(c) >> 32),
    "a / (b >> 20 | 1) + a % (c | 1)": lambda a, b, c: a // (b >> 20 | 1) + a % (c | 1),
    "int(a) / (int(b >> 20) + 1)": lambda a, b, c: int(signed(a) / ((b >> 20) + 1)),
    "int(a) >> (b & 31)": lambda a, b, c: signed(a) >> (b & 31),
    "__funnelshift_l(a, b, c)": lambda a, b, c: (b << 32 | a) << (c & 31) >> 32,
    "__funnelshift_rc(a, b, c & 63)": lambda a, b, c: (b << 32 | a) >> min(c & 63, 32),
    "__umul64hi(u64(a) << 32 | b, u64(c) << 30)": lambda a, b, c: (a << 32 | b) * c >> 34,
    "__umul24(a, b)": lambda a, b, c: a % 2**24 * (b % 2**24),
    "__byte_perm(a, b, c)": lambda a, b, c: sum(
        (parts(a, 8) + parts(b, 8))[c >> 4 * i & 7] << 8 * i for i in range(4)
    ),
    "__vsadu4(a, b)": lambda a, b, c: sum(abs(x - y) for x, y in zip(parts(a, 8), parts(b, 8))),
    "__dp4a(int(a), int(b), int(c))": lambda a, b, c: (
        c + sum(x * y for x, y in zip(parts(a, 8, True), parts(b, 8, True)))
    ),
    "__vaddus4(a, b)": each(8, lambda x, y: min(x + y, 255)),
    "__vsubss4(a, b)": each(8, lambda x, y: max(-128, min(x - y, 127)), True),
    "__vabsdiffu4(a, b)": each(8, lambda x, y: abs(x - y)),
    "__vcmpgtu4(a, b)": each(8, lambda x, y: -(x > y)),
    "__vsetles4(a, b)": each(8, lambda x, y: x <= y, True),
    "__vminu4(a, b)": each(8, min),
    "__vadd2(a, b)": each(16, lambda x, y: x + y),
    "__vmaxu2(a, b)": each(16, max),
    "__vmins2(a, b)": each(16, min, True),
    "__vimax3_u32(a, b, c)": max,
    "__fns(a | 3, 0, 2)": lambda a, b, c: 1,
    "short(a) * (signed char)b": lambda a, b, c: parts(a, 16, True)[0] * parts(b, 8, True)[0],
    "u32(float(a >> 8) / (float(b >> 8) + 1) * 99.f)": lambda a, b, c: int(
        single(a) / (single(b) + np.float32(1)) * np.float32(99)
    ),
    "u32(__uint2float_rz(a))": lambda a, b, c: a >> (cut := max(0, a.bit_length() - 24)) << cut,
    "__float_as_uint(__uint_as_float(a >> 9) * 3.f)": lambda a, b, c: 0,  # flushed
    'ASM("lop3.b32 %0, %1, %2, %3, 0xCA;")': lambda a, b, c: a & b | ~a & c,
    'ASM("bfe.s32 %0, %1, 5, 7;")': lambda a, b, c: (a >> 5 & 63) - (a >> 5 & 64),
    'ASM("bfi.b32 %0, %1, %2, 28, 9;")': lambda a, b, c: b % 2**28 | a << 28,
    'ASM("{ .reg .u32 x; add.cc.u32 x, %1, %2; addc.u32 %0, %3, 0; }")': lambda a, b, c: (
        c + (a + b >> 32)
    ),
}


def check(body, expected, **how):
    out, launch = run(body, **how)
    assert out == [int(value) % 2**32 for value in expected]
    return launch


def test_arithmetic():
    edges = np.array([0, 1, 2**31 - 1, 2**31, 2**32 - 1])
    given = np.random.default_rng(0).integers(0, 2**32, (256, 3))
    given[:125] = np.stack(np.meshgrid(edges, edges, edges), -1).reshape(-1, 3)
    body = (
        '#define ASM(text) [&] { u32 r; asm(text : "=r"(r) : "r"(a), "r"(b), "r"(c)); '
        "return r; }()\nconst u32 a = in[3 * t], b = in[3 * t + 1], c = in[3 * t + 2];"
    )
    body += "".join(f"out[{256 * i} + t] = {code};" for i, code in enumerate(ARITHMETIC))
    for architecture in "sm_75", "sm_90":
        out, _ = run(compiled(body, architecture), given.ravel(), 256, 1, len(ARITHMETIC))
        for i, (code, answer) in enumerate(ARITHMETIC.items()):
            expected = [answer(*row) % 2**32 for row in given.tolist()]
            assert out[256 * i : 256 * i + 256] == expected, (code, architecture)


def test_divergent_loops_meet_again():
    def steps(x):
        return 0 if x == 1 else 1 + steps(3 * x + 1 if x & 1 else x // 2)

    body = """u32 x = in[t] + 1, n = 0;
        for (; x != 1; ++n) { if (x & 1) { x = 3 * x + 1; s[t] = x; continue; } x /= 2; }
        out[t] = n + (__activemask() == ALL) * 1000;"""
    launch = check(body, [steps(x + 1) + 1000 for x in range(32)])
    assert of(launch, "st.global")[["runs", "lanes"]].tolist() == [(1, 32)]


def test_votes():
    check("out[t] = __ballot_sync(ALL, in[t] % 3 == 0);", [0x49249249] * 32)
    check("out[t] = __match_any_sync(ALL, in[t] / 4);", 15 << T // 4 * 4)
    body = "out[t] = __reduce_add_sync(255u << (t & 24), in[t]) + __all_sync(ALL, in[t] < 31);"
    check(body, 28 + T // 8 * 64)


def test_shuffles():
    check("out[t] = __shfl_up_sync(ALL, in[t], 3, 8);", np.where(T % 8 < 3, T, T - 3))
    check("out[t] = __shfl_down_sync(ALL, in[t], 5, 16);", np.where(T % 16 > 10, T, T + 5))
    check("out[t] = __shfl_xor_sync(ALL, in[t], 9);", T ^ 9)
    check("out[t] = __shfl_sync(ALL, in[t], 6, 4);", T // 4 * 4 + 2)


def test_lanes_meet_at_different_syncwarps():
    body = """if (in[t] & 1) { s[t] = 7; __syncwarp(); out[t] = s[t - 1] * 2; }
        else { atomicExch(s + t, t); __syncwarp(); atomicExch(out + t, s[t + 1]); }"""
    check(body, np.where(T & 1, 2 * T - 2, 7))


def test_barriers_and_atomics():
    body = """__shared__ u32 sum; const u32 i = threadIdx.x;
        if (!i) sum = 0; s[i] = t; __syncthreads();
        atomicAdd(&sum, s[79 - i]);
        const u32 votes = __syncthreads_count(i % 5 == 0); out[t] = sum + votes + s[79 - i];"""
    expected = [3160 + 6480 * b + 16 + 79 - i for b in (0, 1) for i in range(80)]
    check(body, expected, threads=80, blocks=2)


def test_calls_constants_local_arrays_and_vectors():
    body = """u32 own[40]; for (int i = 0; i < 40; ++i) own[i] = i * primes[in[t] & 3];
        const Pair p = split(in[t]), q = split(in[t] + 1);
        const uint4 v = ((const uint4*)in)[t / 4];
        out[t] = own[in[t]] + p.low + (q.high >> 40) + v.x * v.w + v.y - v.z;"""
    base = T // 4 * 4
    expected = T * np.array([2, 3, 5, 7])[T & 3] + T % 2 * (2 * T + 1) + base * (base + 3) - 1
    check(body, expected)


def test_switch():
    cases = "".join(f"case {i}: out[t] = s[{i}] = {i * i} + t; break;" for i in range(12))
    body = f"switch (in[t]) {{ {cases} default: out[t] = 1; }}"
    check(body, np.where(T < 12, T * T + T, 1))
    body = """u32 x; asm("{ t: .branchtargets a, b; brx.idx %1, t; a: mov.u32 %0, 5; bra c;"
        "b: mov.u32 %0, 6; c: }" : "=r"(x) : "r"(in[t] & 1)); out[t] = x;"""
    check(body, 5 + T % 2)


def test_asynchronous_copy():
    body = """asm volatile("cp.async.ca.shared.global [%0], [%1], 4; cp.async.wait_all;"
        :: "r"(u32(__cvta_generic_to_shared(s + t))), "l"(in + t) : "memory");
        __syncwarp(); out[t] = s[31 - t];"""
    check(body, 31 - T)


def test_bank_conflicts_and_sectors():
    for stride, passes, sectors in (0, 1, 1), (1, 1, 4), (2, 2, 8), (3, 1, 12), (32, 32, 32):
        _, launch = run("out[t] = s[t * in[0]] + in[t * in[0]];", [stride] * 1024)
        assert of(launch, "ld.shared")["shared_passes"].sum() == passes
        assert of(launch, "ld.global")["sectors"][-1] == sectors


def test_cost_of_a_chain_of_multiplications():
    """Each takes 4 cycles alone, and half a cycle of a full multiprocessor."""
    if not sass.nvdisasm():
        pytest.skip("no nvdisasm")
    body = """u32 x = in[t]; _Pragma("unroll 1") for (u32 i = 0; i < in[10]; ++i) {
        _Pragma("unroll") for (int k = 0; k < 200; ++k) x = x * x + t; } out[t] = x;"""
    _, launch = run(body)
    alone, full = (Cost(launch, CARDS["a100"], copies) for copies in (1, 108 * 320))
    assert (alone.bound, full.bound) == ("latency", "multiply-add")
    assert alone.bounds["latency"] == pytest.approx(2000 * 4, rel=0.12)
    assert full.bounds["multiply-add"] == pytest.approx(2000 * 320 / 2, rel=0.02)


@pytest.mark.parametrize(
    "body", ['asm volatile("pmevent 1;");', "out[t] = __fadd_rz(in[t], 0.1f);"]
)
def test_unknown_instructions(body):
    with pytest.raises(Unsupported, match="unknown instruction"):
        run(body)

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpu_rcpsp import BackendError, Evaluator, InputError, Instance
from gpu_rcpsp.backends.layout import Decoding
from gpu_rcpsp.backends.layout import rows as rows_module
from helpers import decode, random_instance, rows_for

INSTANCE = random_instance(14, seed=1)


@pytest.mark.parametrize("gene", [np.nan, np.inf, -0.01, 1.01, -1e-60, 1 + 1e-12])
@pytest.mark.parametrize("column", [3, 27])
def test_a_bad_gene_names_its_row(backend, gene, column):
    rows = rows_for(INSTANCE, "parameterized", 20).astype(
        np.float64 if abs(gene % 1) < 1e-9 or gene == -1e-60 else np.float32
    )
    rows[[5, 17], column] = gene
    with pytest.raises(InputError, match=f"row 5: gene {column} is"):
        Evaluator(INSTANCE, improve=2, backend=backend).evaluate(rows)


@pytest.mark.parametrize("longest", [10, 1000])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda row: row[::-1], "before its predecessor"),
        (lambda row: row * 0 + row[0], "repeated"),
        (lambda row: np.append(row[:-1], row[0]), "repeated"),
        (lambda row: np.append(row[:-1], 14), "entry 13 is 14"),
        (lambda row: np.append(row[:-1], -1), "entry 13 is -1"),
        (lambda row: row + 2**16, "entry 0"),
        (lambda row: row + 2**32, "entry 0"),
    ],
)
def test_a_bad_list_names_its_row(backend, longest, spoil, cause):
    instance = random_instance(14, seed=1, longest=longest, milestones=0)
    rows = rows_for(instance, "list", 40).astype(np.int64)
    rows[7], rows[38] = spoil(rows[7]), spoil(rows[38])
    with pytest.raises(InputError, match=f"row 7: .*{cause}"):
        Evaluator(instance, "list", improve=1, backend=backend).evaluate(rows, starts=True)


def test_repeats_of_the_longest_activity_stay_within_the_profile(compiled):
    instance = Instance([60] + [1] * 39, [[1]] * 40, [1])
    with pytest.raises(InputError, match="row 0: activity 0 is repeated"):
        Evaluator(instance, "list", backend=compiled).evaluate(np.zeros((32, 40), np.int32))


@pytest.mark.parametrize("decoder", ["list", "serial"])
def test_any_memory_order_and_type(backend, decoder):
    rows = rows_for(INSTANCE, decoder, 6)
    expected = decode(INSTANCE, decoder, rows, "cpu")
    for form in (
        rows.astype(np.float64),
        np.asfortranarray(rows),
        rows.repeat(2, 0).repeat(2, 1)[::2, ::2],
        rows.tolist(),
        rows.astype(rows.dtype.newbyteorder()),
    ):
        assert decode(INSTANCE, decoder, form, backend) == expected


REAL_TYPES = [np.dtype(code) for code in np.typecodes["AllInteger"] + np.typecodes["Float"]]


def layouts(rows):
    swapped = rows.astype(rows.dtype.newbyteorder())
    unaligned = np.frombuffer(b"\0" + rows.tobytes(), rows.dtype, offset=1).reshape(rows.shape)
    return rows, np.asfortranarray(rows), rows.repeat(2, 1)[:, ::2], swapped, unaligned


@pytest.mark.parametrize("dtype", REAL_TYPES, ids=lambda dtype: dtype.char)
@pytest.mark.parametrize("n", [100, 255, 256])
def test_numbers_of_every_type_keep_their_value_or_stay_invalid(dtype, n):
    wanted = [0, 1, 99, 127, 254, 255, 256, 65535, 65536, 2**32 + 1, 2**63, -1, -128, -256, -0.0]
    wanted += [0.5, 1 + 2**-10, 1e-7, -1e-7, np.nan, np.inf, 2**23, 2**52 + 1]
    with np.errstate(all="ignore"):
        values = np.array(wanted, np.longdouble).astype(dtype)
    for value in values:
        for rows in layouts(np.array([[3, value, 5], [7, 8, 9]], dtype)):
            converted = rows_module.for_kernels(rows, Decoding("list"), n)
            unsigned = converted.view(f"u{converted.itemsize}").ravel().tolist()
            assert unsigned[:1] + unsigned[2:] == [3, 5, 7, 8, 9]
            assert unsigned[1] == value if value in range(n) else unsigned[1] >= n


@pytest.mark.parametrize("dtype", REAL_TYPES, ids=lambda dtype: dtype.char)
def test_genes_of_every_type_round_as_numpy_does_or_stay_invalid(dtype):
    one = np.longdouble(1)
    wanted = [0, -0.0, 1, 0.3, 1e-7, 1e-44, 2, -1, -1e-60, one + 2**-60, 1 + 2**-40, np.nan, np.inf]
    with np.errstate(all="ignore"):
        values = np.array(wanted, np.longdouble).astype(dtype)
    for value in values:
        for rows in layouts(np.array([[1, value], [0, 1]], dtype)):
            first, gene, *rest = rows_module.for_kernels(rows, Decoding("serial"), 2).ravel()
            assert [first, *rest] == [1, 0, 1]
            assert gene == np.float32(value) if 0 <= value <= 1 else not 0 <= gene <= 1


@pytest.mark.parametrize("dtype", REAL_TYPES, ids=lambda dtype: dtype.char)
def test_a_population_larger_than_the_cache_converts_in_any_layout(dtype):
    """Its odd sides leave a rest after every block and band."""
    numbers = np.random.default_rng(1).integers(0, 101, (10_501, 101))
    is_real = dtype.kind == "f"
    for decoder, values in ("list", numbers), ("serial", numbers / 128 if is_real else numbers % 2):
        rows = values.astype(dtype)
        views = rows[::-1], rows[:, ::-1], rows[:, 1:], np.broadcast_to(rows[0], rows.shape)
        for view in *layouts(rows), *views:
            target = np.zeros(view.shape, rows_module.narrowest_type(dtype, Decoding(decoder), 101))
            rows_module.convert_into(target, view)
            assert np.array_equal(target, view)


def test_results_are_int32_and_starts_come_on_request(backend):
    evaluator = Evaluator(INSTANCE, backend=backend)
    assert (evaluator.backend, evaluator.width) == (backend, 28)
    for count in 0, 2:
        rows = rows_for(INSTANCE, "parameterized", count)
        assert evaluator.evaluate(rows).starts is None
        batch = evaluator.evaluate(rows, starts=True)
        assert (batch.makespans.shape, batch.starts.shape) == ((count,), (count, 14))
        assert batch.makespans.dtype == batch.starts.dtype == np.int32


@pytest.mark.parametrize(
    ("population", "cause"),
    [
        (np.zeros((2, 14)), "shape (rows, 28)"),
        (np.zeros(28), "shape (rows, 28)"),
        ([[0] * 28, [0] * 27], "row 1"),
        (np.zeros((2, 28), complex), "real numbers"),
        (np.broadcast_to(np.zeros(28), (2 * 10**9, 28)), "GiB of memory"),
    ],
)
def test_wrong_forms_are_refused(population, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Evaluator(INSTANCE, backend="cpu").evaluate(population)


@pytest.mark.parametrize(
    "setting", [{"decoder": "best"}, {"improve": -1}, {"backend": "tpu"}, {"threads": 0}]
)
def test_wrong_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Evaluator(INSTANCE, **setting)


def test_a_missing_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("GPU_RCPSP_SIMD", "mmx")
    with pytest.raises(BackendError, match=r"GPU_RCPSP_SIMD is 'mmx'.*portable"):
        Evaluator(INSTANCE, backend="cpu")


@pytest.mark.parametrize("decoder", ["list", "parameterized"])
def test_threads_change_nothing(decoder):
    instance = random_instance(60)
    rows = rows_for(instance, decoder, 1001)
    expected = decode(instance, decoder, rows, "cpu", 5, threads=1)
    shared = Evaluator(instance, decoder, 5, "cpu", threads=3)
    with ThreadPoolExecutor(3) as pool:
        for batch in pool.map(shared.evaluate, [rows] * 3, [True] * 3):
            assert (batch.makespans.tolist(), batch.starts.tolist()) == expected


@pytest.mark.parametrize("decoder", ["list", "parameterized"])
def test_several_instances_get_a_batch_each(backend, decoder):
    instances = [
        random_instance(n, n, longest=d) for n, d in [(9, 10), (20, 900), (5, 3), (14, 10)]
    ]
    rows = [rows_for(one, decoder, count) for one, count in zip(instances, [3, 2, 0, 4])]
    evaluator = Evaluator(instances, decoder, 1, backend)
    assert evaluator.widths == tuple(own.shape[1] for own in rows)
    for instance, own, batch in zip(instances, rows, evaluator.evaluate(rows, True), strict=True):
        assert (batch.makespans.tolist(), batch.starts.tolist()) == decode(
            instance, decoder, own, "cpu", 1
        )
    rows[3][2, 0] = 99
    with pytest.raises(InputError, match="instance 3: row 2"):
        evaluator.evaluate(rows)
    with pytest.raises(InputError, match="4 instances need a population each, not 1"):
        evaluator.evaluate(rows[:1])


def test_one_launch_covers_all_the_instances(gpu):
    cupy, instances = sys.modules["cupy"], [random_instance(n, n) for n in (30, 60, 120)]
    rows = [rows_for(one, "list", 4) for one in instances]
    evaluator = Evaluator(instances, "list", backend="cuda")
    expected = [decode(one, "list", own, "cpu")[0] for one, own in zip(instances, rows)]
    for place in np.asarray, cupy.asarray:
        populations = list(map(place, rows))
        gpu.launches.clear()
        batches = evaluator.evaluate(populations)
        assert len(gpu.launches) == 1 and isinstance(batches[0].makespans, type(populations[0]))
        assert [
            (b.makespans if place is np.asarray else b.makespans.get()).tolist() for b in batches
        ] == expected

"""The CUDA path's resource use, as far as it can be known without a device."""

import pytest

from cuda_counts import per_schedule, per_stretch
from gpu_rcpsp import layout, read
from gpu_rcpsp.backends.cuda_launch import Needs
from gpu_rcpsp.backends.cuda_source import ARCHITECTURES, VARIANTS, compile_for
from helpers import GENERATED, tight


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_within_64_registers_and_no_local_memory(architecture, variant):
    footprints = compile_for(architecture, variant)
    assert len(footprints) == 7
    for name, footprint in footprints.items():
        assert footprint.registers <= 64 and footprint.local_bytes == 0, (name, footprint)


def test_doctor_compiles_without_a_device(cli, monkeypatch):
    monkeypatch.setattr("gpu_rcpsp.cli.doctor.VARIANTS", VARIANTS[:1])
    assert "evaluate_lists" in cli("doctor", "--compile-for", "sm_80").stdout
    assert "sm_80" in cli("doctor", "--compile-for", "sm_7", code=2).stderr


def test_shared_memory_for_every_j120_instance(data):
    needs = [Needs(layout.tables(read(file))) for file in (data / "j120").glob("*.sm")]
    assert len(needs) == 600
    assert max(need.workspace(priorities=False) for need in needs) <= 4096
    assert max(need.workspace(priorities=True) for need in needs) <= 6144


@pytest.mark.parametrize(
    ("decoder", "barriers", "collectives"), [("list", 130, 270), ("parameterized", 280, 1400)]
)
def test_counts_per_schedule(gpu, decoder, barriers, collectives):
    counts = per_schedule(gpu, read(GENERATED), decoder)
    assert 0 < counts["barriers"] <= barriers and 0 < counts["collectives"] <= collectives
    assert counts["coalescing"] == 1


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv"])
def test_a_generation_is_two_launches_and_no_copy(gpu, algorithm):
    short, long = (
        per_stretch(gpu, tight(16), algorithm, generations, runs=2) for generations in (2, 7)
    )
    assert long.pop("launches") - short.pop("launches") == 2 * 5
    assert long == short and short["synchronisations"] == 1

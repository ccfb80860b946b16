import pytest

from helpers import require_java


@pytest.fixture(autouse=True)
def _java():
    require_java()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="plan.xml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save

import pytest
from logs.motions import csv_text, swing, write_config

from radp_ros.cli import main


@pytest.fixture
def radp(capsys, tmp_path, monkeypatch):
    """Runs a command line in `tmp_path`, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.setenv(name, "1")

    def radp(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return radp


@pytest.fixture(scope="session")
def motion():
    return swing()


@pytest.fixture
def files(tmp_path, motion):
    """A good log.csv and arm.yaml."""
    (tmp_path / "log.csv").write_text(csv_text(motion))
    write_config(tmp_path / "arm.yaml")
    return tmp_path

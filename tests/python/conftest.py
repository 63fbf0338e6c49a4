"""These tests use the installed wheel. Each has empty folders for its work and temporary files."""

import tempfile

import pytest


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    for name in ("work", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)

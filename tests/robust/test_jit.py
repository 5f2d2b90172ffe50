"""The disk cache of compiled kernels."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import JITCPUCodegen

SOURCE = "from xcadence._core.jit import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def is_cached(tmp_path, monkeypatch):
    """Call a kernel as a new process would, and say whether its code came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def call():
        double = runpy.run_path(str(tmp_path / "doubling.py"), run_name="__main__")["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share_kept", [0, 0.5])
def test_a_damaged_cache_is_a_miss_and_is_mended(is_cached, tmp_path, suffix, share_kept):
    assert not is_cached()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(share_kept * path.stat().st_size)])
    assert not is_cached()
    assert is_cached()


def test_a_full_disk_stops_nothing(is_cached, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert not is_cached()
    assert not is_cached()


def test_two_kinds_of_processor_share_no_file(is_cached, tmp_path, monkeypatch):
    assert not is_cached()
    first = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", "+sse2"))
        assert not is_cached()
    assert len(list(tmp_path.rglob("*.nb?"))) == 2 * len(first) == 4
    assert all(path.read_bytes() == content for path, content in first.items())
    assert is_cached()

import pytest

from xcadence._readers.tables import text


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a file of a few hundred rows cross many blocks, as a week's file does."""
    monkeypatch.setattr(text, "FIRST_BLOCK_BYTES", 2048)
    monkeypatch.setattr(text, "BLOCK_BYTES", 1024)

import pytest


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Writes a text file and returns its path. Its wide scope lets Hypothesis use it."""
    folder = tmp_path_factory.mktemp("written")

    def written(text, name="trace"):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return written

from pathlib import Path

import pytest

from mhwn_dsl import InputError, import_network


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Import contents as the files f0, f1 and so on: no name gives the format away."""
    monkeypatch.chdir(tmp_path)

    def imported(*contents, **options):
        paths = [Path(f"f{number}") for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_network(*paths, **options)

    return imported


@pytest.fixture
def refused(imported):
    def refused(*contents, **options):
        with pytest.raises(InputError) as caught:
            imported(*contents, **options)
        return str(caught.value)

    return refused

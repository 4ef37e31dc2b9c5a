import os

import pytest
from programs import BUILD, output_of


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Finds a file by a pattern of its name, among those that `cmake --install` puts in place."""
    root = tmp_path_factory.mktemp("root")
    output_of("cmake", "--install", BUILD, env=os.environ | {"DESTDIR": str(root)})

    def find(pattern):
        (path,) = root.rglob(pattern)
        return path

    return find

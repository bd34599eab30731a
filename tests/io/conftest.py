import io
import warnings

import pytest

import uncervals as uc


@pytest.fixture(scope="session")
def noted():
    """Read text or bytes, and give X, y and all the notes in one string."""

    def read(content, **options):
        with warnings.catch_warnings(record=True, action="always") as notes:
            X, y = uc.read_table(
                io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
            )
        return X, y, " ".join(str(note.message) for note in notes)

    return read

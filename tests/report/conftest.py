import pytest

from report.browsing import chromium


@pytest.fixture(scope="package")
def browser():
    with chromium() as session:
        yield session

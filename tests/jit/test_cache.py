from concurrent.futures import ThreadPoolExecutor

from tests.interpreter import python

FILTER = """
import logging, numpy, streammorph
logging.basicConfig(level=logging.INFO)
print(streammorph.filters.erosion(numpy.uint8([[5, 9], [9, 9]])).sum())
"""


def test_a_second_start_compiles_nothing_and_a_damaged_cache_is_rebuilt(tmp_path):
    def compiles():
        done = python("-c", FILTER, STREAMMORPH_CACHE_DIR=str(tmp_path))
        assert done.stdout.strip() == "24"
        return "compiling" in done.stderr

    with ThreadPoolExecutor(2) as pool:
        assert any(pool.map(lambda _: compiles(), range(2)))
    assert not compiles()
    next(tmp_path.rglob("two_rows*.nbc")).write_bytes(b"damaged")
    assert compiles()

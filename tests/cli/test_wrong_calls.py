import pytest

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o null --strenght 2", "did you mean '--strength'?"),
        ("out.mp4", "an output follows -o"),
        ("-o null -f erosion -f dilation", "-f is given twice"),
        ("-o null -p erosion=2", "use -f"),
    ],
)
def test_a_slip_names_its_way_out(clip, command, words, message):
    status, said = command(clip, *words.split())
    assert status == 2 and message in said

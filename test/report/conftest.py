import pytest


@pytest.fixture
def legend():
    """Reads the entries of the legend under a figure's map."""
    return lambda figure: [text.get_text() for text in figure.axes[0].get_legend().get_texts()]

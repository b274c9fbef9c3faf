from pathlib import Path

from radp_ros.cli.reference import reference


def test_the_reference_is_current():
    page = Path(__file__).parents[2] / "docs" / "reference.md"
    assert page.read_text("utf-8") == reference(), (
        "run: python -m radp_ros.cli.reference > docs/reference.md"
    )

from src.cart import total


def test_three_at_250():
    assert total(3, 250) == 750

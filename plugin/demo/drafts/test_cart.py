from src.cart import discounted, total


def test_three_at_250():
    assert total(3, 250) == 750


def test_a_tenth_off():
    assert discounted(750, 10) == 675

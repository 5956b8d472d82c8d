def total(count, price):
    return count * price


def discounted(price, percent):
    return price * (100 - percent) // 100

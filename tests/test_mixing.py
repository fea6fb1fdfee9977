from gcomp.coding import mixing


def test_the_logistic_table_is_the_one_that_integers_give():
    rising, power = [], 1 << 64
    for _ in range(3072):
        rising.append(min((65536 << 64) // ((1 << 64) + power), 65535))
        power = power * 4278222805 >> 32
    assert mixing._SQUASH.tolist() == [65536 - value for value in rising[:0:-1]] + rising

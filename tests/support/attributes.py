"""Random attributes and filters, and what a filter means, in plain Python."""

import operator

NAMES = "abc"
SCALARS = [0, 1, 1.0, 2.5, -3, True, False, "", "1", "x", "y", "é"]
ORDERS = {"$lt": operator.lt, "$lte": operator.le, "$gt": operator.gt, "$gte": operator.ge}


def random_attributes(generator):
    def value():
        lists = [[], ["x"], ["y", "x", "y"], ["1", str(generator.random())]]
        return generator.choice([*SCALARS, *lists, None, None, str(generator.random())])

    return {name: value() for name in generator.sample(NAMES, generator.randint(0, 3))}


def random_where(generator):
    def tests():
        scalar, some = generator.choice(SCALARS), generator.sample(SCALARS, generator.randint(0, 4))
        bound = generator.choice([0, 1, 2.5, "1", "x"])
        return generator.choice(
            [
                scalar,
                {generator.choice(["$eq", "$ne"]): scalar},
                {generator.choice(["$in", "$nin"]): some},
                {generator.choice(list(ORDERS)): bound},
                {"$exists": generator.random() < 0.5},
                {"$gte": 0, "$ne": 1},
            ]
        )

    return {name: tests() for name in generator.sample(NAMES, generator.randint(1, 2))}


def meets(attributes, where):
    return all(
        _holds(attributes.get(name), test, operand)
        for name, tests in where.items()
        for test, operand in (tests if isinstance(tests, dict) else {"$eq": tests}).items()
    )


def _holds(value, test, operand):
    if test == "$exists":
        return (value is not None) == operand
    if test in ("$ne", "$nin"):
        return not _holds(value, "$eq" if test == "$ne" else "$in", operand)
    if test == "$in":
        return any(_holds(value, "$eq", one) for one in operand)
    items = value if isinstance(value, list) else [value]
    compare = ORDERS.get(test, operator.eq)
    return any(_kind(item) is _kind(operand) and compare(item, operand) for item in items)


def _kind(value):
    return float if type(value) is int else type(value)

"""Counts words, round-trips JSON and recurses: a mix of what scripts do."""

import collections
import json
import re

text = open("corpus.txt", encoding="utf-8").read(400_000)
counts = collections.Counter(re.findall(r"[a-z]{3,}", text.lower()))
assert json.loads(json.dumps(counts)) == counts


def fibonacci(n: int) -> int:
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


print(counts.most_common(3), fibonacci(25), sum(i * i % 7 for i in range(200_000)))

import re

from hypothesis import example, given
from hypothesis import strategies as st

from domain.exports.models import InputKey
from domain.exports.paths import file_name

pieces = st.sampled_from(["A", "_", "20240202", ".", "/", "~", "5F", "2E", "é", "😀" * 20, " "])
texts = st.lists(pieces, min_size=1, max_size=6).map("".join)
keys = st.builds(InputKey, texts, st.just(20240202), texts)


def test_plain_keys_keep_their_names_and_real_ones_stay_readable():
    names = [
        file_name(InputKey(k, 20240202, "ADJ_CLS")) for k in ("SP_5.x", "^GSPC", ".SPX", "A/B")
    ]
    assert names == [f"{k}_20240202_ADJ_CLS.csv" for k in ("SP_5.x", "~5EGSPC", "~2ESPX", "A~2FB")]


@given(st.sets(keys, min_size=2, max_size=30))
@example({InputKey("A_20240202_B", 20240202, "C"), InputKey("A", 20240202, "B_20240202_C")})
@example({InputKey("A_20240202", 20240202, "C"), InputKey("A", 20240202, "20240202_C")})
def test_names_are_safe_and_distinct(inputs):
    names = set(map(file_name, inputs))
    assert len(names) == len(inputs)
    assert all(re.fullmatch(r"[\w~-][\w.~-]{1,250}", name, re.ASCII) for name in names)

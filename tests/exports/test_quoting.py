import random

import pytest

from domain.formats.csv_quoting import SeparatorQuoter
from tests.support.exports import download, export, source


def written(rows, quoted_for):
    """CSV as COPY writes it, in which null is nothing and empty text is a pair of quotes."""

    def field(text):
        if text is None:
            return ""
        return (
            text
            if text and not set(text) & set(quoted_for)
            else '"' + text.replace('"', '""') + '"'
        )

    return "".join(",".join(map(field, row)) + "\n" for row in rows).encode()


def test_the_result_is_the_same_wherever_the_stream_is_cut():
    chance = random.Random(1)

    def value():
        text = "".join(chance.choices('aaaé;\t,"\r\n', k=chance.randrange(5)))
        return None if chance.random() < 0.1 else text

    for _ in range(3000):
        rows = [[value() for _ in range(3)] for _ in range(3)]
        data = written(rows, ',"\r\n')
        size = chance.randint(1, len(data))
        quoter = SeparatorQuoter()
        chunks = [quoter.feed(data[at : at + size]) for at in range(0, len(data), size)]
        assert b"".join(chunks) == written(rows, ',"\r\n;\t')


@pytest.mark.parametrize("escape", [True, False])
async def test_semicolons_and_tabs_are_quoted_and_a_lone_dash_is_left_alone(start, escape):
    query = """SELECT 'a;=1' AS "a;b", E'b\\tc' AS b, E'c\\n;d' AS c, '' AS d, NULL AS e, '-' AS f,
        '''=x' AS g FROM generate_series(1, 30000)"""
    gateway = await start(export=source(query, escapeFormulas=escape))
    content = await download(gateway, await export(gateway, "A"))
    assert content == b'"a;b",b,c,d,e,f,g\n' + b'"a;=1","b\tc","c\n;d","",,-,\'=x\n' * 30000

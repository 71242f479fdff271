"""`crossdock sources check` and `crossdock schema --config`."""

from tests.support.provider import reply


def settings(cds, cro):
    loyalty = cro.settings(
        "/{CDS.programme}?brand={parameters.brand}&key=hush",
        select="member",
        fields={"points": "Int"},
        quota={"limit": 5},
    )
    return {"providers": {"CDS": cds.settings(headers={"X-Key": "hush"}), "LOYALTY": loyalty}}


async def test_check_shows_values_failures_and_what_no_field_takes(commands, cds, cro, folder):
    check = ("sources", "check", "--config", commands.config(**settings(cds, cro)), "--account", 7)
    cro.will(reply({"member": {"points": "12", "since": 1999}, "took": 3}))
    done = await commands.run(*check, "--parameter", "brand=a=b")
    assert (done.code, done.errors, len(cds.requests)) == (0, "", 1)
    assert cro.requests[0].target == "/Gaming?brand=a%3Db&key=hush"
    lines = [" ".join(line.split()) for line in done.output.splitlines()]
    assert [line.split(" in ")[0] for line in lines] == [
        *("ok CDS", '{"programme":"Gaming"}', "ok LOYALTY", '{"points":12}'),
        "No field takes: member.since, took",
    ]

    cro.will(reply({"member": {"points": "many"}}))
    done = await commands.run(*check, "--parameter", "brand=a", "LOYALTY")
    assert (done.code, "CDS" in done.output, "hush" in done.output) == (1, False, False)
    assert "its field points is not an Int" in done.output

    done = await commands.run(*check)
    assert (done.code, "skipped LOYALTY: it needs --parameter brand=" in done.output) == (0, True)
    done = await commands.run(*check, "LOYALTI")
    assert (done.code, "The sources are CDS, LOYALTY" in done.errors) == (1, True)
    assert not (folder / ".crossdock").exists()


async def test_the_schema_command_prints_the_new_sources(commands, cds, cro):
    done = await commands.run("schema", "--config", commands.config(**settings(cds, cro)))
    for words in ("loyalty: LoyaltyDataSourceResult", "points: Int", "input FetchParameters"):
        assert words in done.output

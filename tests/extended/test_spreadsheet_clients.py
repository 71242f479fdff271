"""Opens a report's workbook in LibreOffice."""

import csv

from tests.support.powerfill import RUNS, SMALL, as_csv, publish

# The options are a comma between fields, double quotes around text, and UTF-8.
AS_SHOWN = "csv:Text - txt - csv (StarCalc):44,34,76"


async def test_libreoffice_keeps_ids_and_runs_no_text(start, commands, tmp_path):
    kickouts = [
        ["0012", "A", "=1+1", "100000.10"],
        ["1234567890123456789", "A", "_x0041_ _x0041_x0042_", "1234567890123.45"],
    ]
    tables = {
        "loans": as_csv(
            [["loan_id", "loan_amount", "note_rate"], *([row[0], row[3], 6] for row in kickouts)]
        ),
        "trades": SMALL["trades"],
        "kickouts": as_csv([["loan_id", "top_trade_id", "reason"], *(row[:3] for row in kickouts)]),
    }
    gateway = await start()
    response = await gateway.get(f"{RUNS}/{await publish(gateway, tables)}/kickouts?format=xlsx")
    (tmp_path / "report.xlsx").write_bytes(response.content)
    office = await commands.run(
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        *("--headless", "--convert-to", AS_SHOWN, "--outdir", tmp_path, tmp_path / "report.xlsx"),
        program=["soffice"],
    )
    assert office.code == 0, office.output + office.errors
    _, *shown = csv.reader((tmp_path / "report.csv").read_text().splitlines())
    assert shown == kickouts

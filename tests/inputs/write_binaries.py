"""Saves panel.csv and blackjack.jsonl as other programs do.

It needs pandas, polars, pyarrow, openpyxl, xlsxwriter, odfpy and xlwt.
"""

from pathlib import Path

import pandas
import polars
import xlwt

HERE = Path(__file__).parent
panel = pandas.read_csv(HERE / "panel.csv", parse_dates=["date"])

with pandas.ExcelWriter(HERE / "panel.xlsx", engine="openpyxl") as workbook:
    pandas.DataFrame({"About": ["Monthly inspections"]}).to_excel(workbook, sheet_name="Notes", index=False)
    panel.to_excel(workbook, sheet_name="Visits", startrow=2, startcol=1)
    workbook.sheets["Visits"]["A1"] = "State and action by date"
    panel[panel.pump == "A"].to_excel(workbook, sheet_name="Only A", index=False)
panel.to_excel(HERE / "panel.ods", index=False)

old = xlwt.Workbook()
sheet, dated = old.add_sheet("Visits"), xlwt.easyxf(num_format_str="DD/MM/YY")
for row, cells in enumerate([panel.columns, *panel.itertuples(index=False)]):
    for column, cell in enumerate(cells):
        if isinstance(cell, pandas.Timestamp):
            sheet.write(row, column, cell, dated)
        elif not pandas.isna(cell):
            sheet.write(row, column, cell)
old.save(HERE / "panel.xls")

types = {"date": "datetime64[ns]", "state": "float64", "action": "category", "cost": "float32"}
panel.astype(types).to_parquet(HERE / "panel.parquet")
polars.read_csv(HERE / "panel.csv", try_parse_dates=True).write_parquet(HERE / "panel-zstd.parquet")
polars.read_ndjson(HERE / "blackjack.jsonl").write_parquet(HERE / "blackjack.parquet", compression="gzip")

panel.set_index(["pump", "date"]).to_excel(HERE / "panel-merged.xlsx", engine="openpyxl")
formulas = panel.assign(cost=panel.cost.map("={}*1".format, na_action="ignore"))
formulas.to_excel(HERE / "panel-formulas.xlsx", engine="xlsxwriter", index=False)
typed = polars.read_csv(HERE / "panel.csv", try_parse_dates=True)
typed.write_excel(HERE / "panel-table.xlsx", position="C4")
decimals = {"state": polars.Decimal(4, 0), "cost": polars.Decimal(8, 2), "action": polars.Categorical}
typed.cast(decimals).write_parquet(HERE / "panel-decimal.parquet", compression="lz4")

"""The one reader for the files that users bring: specs' text, and tables in CSV, xlsx or xls.

A table goes through these steps:

1. Bytes: `text`.
2. Cells: `cells` makes a `sheet` with `delimited`, or with `workbook` and `xlsx` or `xls`. A `shelf` keeps it.
3. Layout: `layout` makes a `table` with `header`, or `wide` and `across`. Quotes and contracts have `entries`.
4. Typed columns: `numbers` and `currencies`; `timeline` and `dates`, with `date_parts` and `date_spellings`.
5. What was asked for: a `series` (with `repeats`), `demand` (with `slots`), a `sample`, or `listings` (with `terms`).
"""

"""The workbook of `--workbook`, for people who work in a spreadsheet."""

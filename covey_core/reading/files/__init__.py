"""Readers for the files that users already have. See docs/files.md.

CSV, workbooks, JSON and YAML all become a `Sheet` of text cells. `header` finds the titles and the
data in it, `columns` says what each column holds, and `table` or `boxes` reads the numbers.

A reader raises InputError, with the line, for what it cannot safely guess. Each guess that it does
make is added to a list of `doubts`, which become InputWarnings once the whole file has been read.
"""

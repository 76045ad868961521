"""The report and the live page. Python gathers the data; the scripts in page/ draw it."""

"""Tables that people fill in: delimited text and workbooks."""

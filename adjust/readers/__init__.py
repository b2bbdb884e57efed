"""From files to a `Network`: `files` reads each by its format, and `merge` joins them."""

"""The files that a report can be saved as. `files` lists them."""

"""The command line (`cli`), the site (`web`) and what they share. Nothing here is mathematics."""

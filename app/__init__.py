"""The site and the command line. Nothing here is public, and nothing here is mathematics."""

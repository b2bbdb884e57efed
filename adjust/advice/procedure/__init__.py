"""The recommended procedure. `recipe` has its steps, and `draft` keeps what they decide."""

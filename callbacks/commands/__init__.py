"""The command line. Each command's module has `add_flags(parser)` and `run(flags)`."""

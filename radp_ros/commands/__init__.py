"""The subcommands of `radp`. Each has `add_arguments(parser)` and `run(arguments)`."""

"""One module for each subcommand. Each exposes a click command named `command`."""

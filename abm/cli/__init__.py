"""The command line: arguments, progress and messages, and no economics."""

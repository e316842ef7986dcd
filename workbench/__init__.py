"""The window and the command line. Nothing here prices, and nothing here is public but the commands."""

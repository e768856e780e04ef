"""The `rsf` command, and the app that it puts together."""

"""What each code of an error or a warning means, and what to do about it.

`scripts/reference` writes docs/reference/errors.md and docs/reference/warnings.md from these
entries, so their texts are Markdown, with links relative to those pages. A test compares the
entries with the codes that the source can emit.
"""

"""Extensions by which Sphinx makes a site of pages that are plain Markdown."""

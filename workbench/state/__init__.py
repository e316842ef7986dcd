"""What the window shows, without any widget: the document, its results, and the jobs that find them."""

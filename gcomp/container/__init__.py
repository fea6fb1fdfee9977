"""The archive format that all codecs share. codecs/container/FORMAT.md specifies it."""

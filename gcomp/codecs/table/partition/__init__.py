"""The method of Buchsbaum, Fowler and Giancarlo: classes of columns, each compressed on its own."""

"""Adapters for other libraries. Each needs the extra of its name, and is loaded only when it is used."""

"""Building blocks that know no codec."""

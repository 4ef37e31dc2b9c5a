"""Regions: blocks whose fine octaves are not coded, but drawn from a GMRF or a texton.

This is the classical codec of Ballé (2012). docs/format/fields.md specifies what these modules read and draw.
"""

"""Finds regions of one homogeneous texture, and fits each a single GMRF or texton."""

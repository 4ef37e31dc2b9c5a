"""Regions of one homogeneous texture, whose noise is drawn from a single GMRF or texton."""

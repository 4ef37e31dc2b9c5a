"""What only the encoder does for mends: finding the places that need one."""

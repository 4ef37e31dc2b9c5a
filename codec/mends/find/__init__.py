"""What only the encoder does: finding what needs a mend, and choosing its values."""

"""What only the encoder does with regions: finding them, fitting their models and taking their texture out."""

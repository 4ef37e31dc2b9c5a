"""What files of several formats say about their pictures: EXIF, XMP, IPTC, colour and resolution."""

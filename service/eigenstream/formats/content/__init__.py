"""From the bytes that were sent to the text inside: unpacked, decoded and cut into lines."""

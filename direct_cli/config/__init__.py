"""From the bytes of a file to a frozen Problem and Settings."""

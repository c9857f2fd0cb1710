"""The pictures. The program runs this package alone, so it imports nothing from its parent."""

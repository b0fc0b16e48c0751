"""Clean scenes, and what cameras, film, tape and codecs make of them."""

"""The papers' families of operators, and the textbook's."""

"""The symbols, the named parts and the shapes of a formula."""

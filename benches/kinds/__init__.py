"""Problems with structure or noise, and the rivals on each."""

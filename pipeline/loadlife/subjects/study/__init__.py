"""Design studies: the campaign under other settings, and the value that meets a requirement."""

"""What all tables of a campaign file share: quantities, columns, places in the file."""

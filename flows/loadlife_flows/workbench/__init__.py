"""`loadlife open`: a campaign in the browser. It shows what the library computes."""

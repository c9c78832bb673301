"""One module a topic. Each turns its part of the results into sections and answers."""

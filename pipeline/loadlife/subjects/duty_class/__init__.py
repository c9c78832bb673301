"""The lifts in a record, and the duty class of a crane that follows from them."""

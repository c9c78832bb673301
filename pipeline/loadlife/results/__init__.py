"""The shape of results.json, as typed dictionaries. Its JSON Schema is made from them."""

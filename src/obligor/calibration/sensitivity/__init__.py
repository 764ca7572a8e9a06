"""How the value of a contract moves with the market quotes behind its model."""

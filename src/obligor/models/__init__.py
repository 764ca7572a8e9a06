"""Laws for when a firm defaults and what is left when it does."""

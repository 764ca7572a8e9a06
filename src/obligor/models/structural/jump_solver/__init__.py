"""First passage of a jump-diffusion: its deterministic solution and its simulation."""

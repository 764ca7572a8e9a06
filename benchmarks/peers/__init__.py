"""The same jobs in other libraries, each done in the fastest way that gives the same answer."""

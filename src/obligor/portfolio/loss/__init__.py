"""Loss distributions of a book: by recursion, in the large-pool limit, and by simulation."""

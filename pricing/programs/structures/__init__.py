"""What a built-in contract may declare beside its program, to unlock a fast path or a paper's algorithm."""

"""Fast paths: engines that need a declared structure, and use it."""

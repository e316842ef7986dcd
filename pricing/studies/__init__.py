"""What the panels show, computed without Qt."""

"""What is owed. A program is a contract as state variables and events, which the general engines price."""

"""Tables written as text: their dialect, their header and their cells."""

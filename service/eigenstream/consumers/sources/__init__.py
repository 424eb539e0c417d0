"""Where messages come from: one module for each kind of stream."""

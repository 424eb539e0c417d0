"""JSON: node-link documents, lists of edges, and JSON Lines."""

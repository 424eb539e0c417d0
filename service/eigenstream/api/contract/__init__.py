"""What the API promises: parameters, reply shapes, problems and paging."""

"""What files of rows and columns share: dialect, header, columns and cells."""

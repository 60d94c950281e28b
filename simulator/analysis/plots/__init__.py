"""What each chart shows, as plain data, and the pictures that matplotlib makes of it."""

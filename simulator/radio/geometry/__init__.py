"""Where masts and terminals stand, and what that does to their gains."""

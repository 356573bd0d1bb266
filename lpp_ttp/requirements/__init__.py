"""What a particular railway requires beyond the general rules: a module for each kind."""

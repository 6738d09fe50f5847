"""Many runs: planning, storing and comparing them."""

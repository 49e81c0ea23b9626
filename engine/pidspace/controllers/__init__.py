"""What a controller is: its gains, their forms, and its map onto the ideal PID."""

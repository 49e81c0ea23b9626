"""From boundaries to stable cells and the range of kp; and the root count of one loop."""

"""Files to tables, and tables to Bode data or a fitted model."""

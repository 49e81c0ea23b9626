"""What models, measured plants and uncertain plants have in common."""


class Plant:
    """A plant with all its values. Each kind also has `dt`, `notes` and a printed form."""

"""What models, measured plants and uncertain plants have in common."""

from pidspace import display


class Plant:
    """A plant with all its values. Each kind also has `dt`, `notes` and a printed form."""

    def _repr_html_(self) -> str | None:
        notes = [("Note", note) for note in getattr(self, "notes", ())]
        return display.html_table("\n".join(display.labelled([("Plant", self), *notes])))

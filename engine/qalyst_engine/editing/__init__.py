"""Changes to a model's document as it is written, by the marks on its schema."""
